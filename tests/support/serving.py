"""Run `runcut serve` in a project's folder, and ask its Prefect server what has happened."""

import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import httpx
from helpers import RUNCUT, descendants_of, eventually

from runcut.tasks.lake.lake import Lake

SETTINGS = '[plan]\nrules = "rules.toml"\nrounds = 300\n[inbox]\nsettle_seconds = 0.5\n'
RULES = "[duty]\nmax_work = 300\n[cost]\nper_duty = 100"


class Api:
    def __init__(self, url):
        self.url = url

    def request(self, method, route, body=None):
        # With 503, Prefect says that its database is busy.
        for _ in range(10):
            reply = httpx.request(
                method, f"{self.url}/{route}", json=body, trust_env=False, timeout=120
            )
            if reply.status_code != 503:
                break
        return reply.raise_for_status()

    def post(self, route, **body):
        return self.request("POST", route, body).json()

    def all(self, things, **filters):
        return self.post(f"{things}/filter", **filters)

    def events(self, name):
        found = self.post("events/filter", filter={"event": {"name": [name]}})["events"]
        return [event["payload"] for event in found]

    def runs(self, *states):
        return self.all("flow_runs", flow_runs={"state": {"type": {"any_": states}}})


class Service:
    def __init__(self, home, settings=""):
        self.home = home
        self.lake = Lake(home / "data_lake")
        self.inbox = self.lake.root / "inbox"
        self.process = None
        self.inbox.mkdir(parents=True)
        (home / "holds").mkdir()
        (home / "runcut.toml").write_text(SETTINGS + settings)
        (home / "rules.toml").write_text(RULES)

    @property
    def said(self):
        """Since its last start."""
        return (self.home / "said.log").read_text()

    def start(self):
        paths = str(Path(__file__).with_name("holding")), os.environ.get("PYTHONPATH")
        settings = {
            "PREFECT_HOME": str(self.home / "prefect"),
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "HOLD_IN": str(self.home / "holds"),
        }
        with (self.home / "said.log").open("w") as log:
            self.process = subprocess.Popen(
                [RUNCUT, "serve", "--port", "0"],
                cwd=self.home,
                env=os.environ | settings,
                start_new_session=True,
                stdout=log,
                stderr=log,
            )
        eventually(lambda: "Watching" in self.said or self.process.poll() is not None)
        assert self.process.poll() is None, self.said
        self.ui = re.search(r"UI: (\S+)", self.said)[1]
        self.api = Api(f"{self.ui}/api")

    def hold_at(self, stage):
        (self.home / "holds" / "held").unlink(missing_ok=True)
        (self.home / "holds" / stage).touch()

    def wait_until_held(self):
        eventually((self.home / "holds" / "held").exists)

    def kill(self, number=signal.SIGKILL, with_children=True):
        """With its children, as systemd does, though they are in groups of their own."""
        if self.process.poll() is None:
            for pid in [self.process.pid, *descendants_of(self.process.pid) * with_children]:
                with suppress(ProcessLookupError):
                    os.kill(pid, number)
        self.process.wait()

    def versions_of(self, name):
        return [v for v in self.lake.versions() if v.manifest.inputs["timetable"].name == name]

    @property
    def is_idle(self):
        return not any(path.is_file() for path in self.inbox.glob("*")) and not any(
            self.inbox.glob("working/*/timetable/*")
        )
