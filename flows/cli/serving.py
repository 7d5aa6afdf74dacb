"""The command that runs unattended."""

import signal
import threading
import time
from pathlib import Path

from runcut.flows.cli import flags
from runcut.flows.cli.panels import flag, panel, taking
from runcut.schemas.errors import InputError


def _say(text: str) -> None:
    print(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}", flush=True)


_SERVICE = panel(
    "The service",
    flag("--settings FILE", "The settings file. Default: runcut.toml, if it is in this folder."),
    flag(
        "--port N", "The port of the local Prefect server. Default: 4200.", 4200, min=0, max=65535
    ),
)


@taking(_SERVICE, flags.LAKE)
def serve(*, settings: Path | None, port: int, lake: Path) -> None:
    """Plan every timetable that is dropped in the lake's inbox, or that a schedule fetches.

    It uses the Prefect server of PREFECT_API_URL or your profile, or else starts a local one.
    """
    from filelock import FileLock, Timeout

    from runcut.flows.runtime.server import prefect_api
    from runcut.flows.runtime.subprocesses import wait_until_gone
    from runcut.schemas.config.settings import SETTINGS_FILE
    from runcut.tasks.inbox.settings import load_settings
    from runcut.tasks.ingest.input_files import check_inputs
    from runcut.tasks.lake.lake import Lake

    settings = settings or (SETTINGS_FILE if SETTINGS_FILE.exists() else None)
    check_inputs(load_settings(settings, _say).plan)
    served = Lake(lake)
    stop = threading.Event()
    served.prepare()
    (served.root / "inbox").mkdir(exist_ok=True)
    try:
        lock = FileLock(served.root / "serve.lock").acquire(blocking=False)
    except Timeout:
        raise InputError(f"{lake} is being served already, by another `runcut serve`.") from None
    _say(f"Starting, with {settings or 'the default settings'}")
    runner_lock = served.root / "serve-runner.lock"
    server_lock = served.root / "serve-server.lock"
    with lock:
        wait_until_gone(runner_lock)
        wait_until_gone(server_lock)
        with prefect_api(port, ephemeral=False, lock_file=server_lock) as server:
            from runcut.flows.service import watch

            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda *_: stop.set())
            watch.serve(served, settings, server, runner_lock, stop, _say)
