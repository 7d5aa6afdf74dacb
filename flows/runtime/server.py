"""A Prefect server on loopback that lives as long as the command that needs it.

Prefect's own temporary server gives up on a slow first start, dies of the Ctrl-C that should only
stop the search, and prints tracebacks as it stops. This one has its own session and a log file.
"""

import os
import re
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock
from platformdirs import user_cache_dir

from runcut.flows.runtime.subprocesses import exit_with_parent, helper
from runcut.schemas.errors import InputError, RuncutError

_HOST = "127.0.0.1"
_START_WITHIN_S = 600  # The first start creates a database, which is slow on a busy machine.
_NAMES_AN_API = re.compile(rb"prefect_api_url|api\.url|api\]|\bapi\s*=\s*\{", re.IGNORECASE)
_QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    # The command reports failures itself. The server still gets the whole log.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}


def free_port(wanted: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, wanted))
        except OSError as error:
            raise InputError(f"--port {wanted}: {error.strerror}") from None
        return int(probe.getsockname()[1])


def _answers(url: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"{url}/health", timeout=5):
            return True
    except OSError:
        return False


def _wait_until_up(process: subprocess.Popen[bytes], url: str, log: Path) -> None:
    deadline = time.monotonic() + _START_WITHIN_S
    while not _answers(url):
        if process.poll() is not None or time.monotonic() > deadline:
            raise RuncutError(f"Prefect's server did not start; see {log}, or use --no-prefect.")
        time.sleep(0.1)


def _api_in_settings() -> str | None:
    """From the environment, or from a profile or another of Prefect's settings files."""
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml")).expanduser()
    files = [profiles, *map(Path, (".env", "prefect.toml", "pyproject.toml"))]
    texts = (file.read_bytes() for file in files if file.is_file() and os.access(file, os.R_OK))
    if not any(_NAMES_AN_API.search(text) for text in texts):
        return None
    # Prefect is asked in another process, since here its home must be chosen before it is imported.
    code = "from prefect.settings import get_current_settings as s; print(s().api.url or '')"
    asked = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    return asked.stdout.strip() or None


def _check_api(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            address = urlsplit(url)
            shown = address._replace(netloc=address.netloc.rpartition("@")[2]).geturl()
            raise RuncutError(
                f"Prefect's API at {shown} does not answer: {str(fault).splitlines()[0]}. Start "
                "it, or take PREFECT_API_URL out of the environment and the Prefect profile. "
                "Any command but serve can also do its work without Prefect: add --no-prefect."
            )


@contextmanager
def prefect_api(
    port: int = 0,
    ephemeral: bool = True,
    lock_file: Path | None = None,
    meanwhile: Callable[[], object] = lambda: None,
) -> Iterator[subprocess.Popen[bytes] | None]:
    """The user's API, or else a server started here, whose process it gives.

    Enter before importing Prefect. `meanwhile` is work to do while a server starts.
    """
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    if url := _api_in_settings():
        _check_api(url)
        try:
            yield None
        finally:
            _flush_clients()
        return

    # A home of our own, so that the database of a user's other Prefect is never migrated.
    os.environ.setdefault("PREFECT_HOME", str(Path(user_cache_dir("runcut"), "prefect")))
    home = Path(os.environ["PREFECT_HOME"])
    home.mkdir(parents=True, exist_ok=True)
    port = free_port(port)
    log = home / "server.log"
    url = f"http://{_HOST}:{port}/api"
    os.environ["PREFECT_API_URL"] = url
    os.environ["no_proxy"] = ",".join(filter(None, [os.environ.get("no_proxy"), _HOST]))
    try:
        with ExitStack() as stack:
            # Two servers must not create or migrate one database at the same time.
            with FileLock(home / "start.lock"):
                server = helper(__name__, port, ephemeral, log=log, lock_file=lock_file)
                process = stack.enter_context(server)
                import prefect.flow_engine  # noqa: F401  (takes seconds, so is done while waiting)

                meanwhile()
                _wait_until_up(process, url, log)
            stack.callback(_flush_clients)
            yield process
    finally:
        del os.environ["PREFECT_API_URL"]


def _flush_clients() -> None:
    """Logs and events are sent in the background, and must arrive before the server goes."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=5)
    EventsWorker.drain_all(timeout=5)


if __name__ == "__main__":
    exit_with_parent()
    # By default, a solve that is queued behind another looks again only after 30 s.
    os.environ.setdefault("PREFECT_SERVER_DEPLOYMENTS_CONCURRENCY_SLOT_WAIT_SECONDS", "4")
    # A solve ends only once its events are stored, which by default takes up to five seconds.
    os.environ.setdefault("PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL", "1")
    import uvicorn
    from prefect.server.api.server import create_app

    # A single run needs no scheduler or web interface, and starts sooner without them.
    app = create_app(ephemeral=sys.argv[2] == "True")
    uvicorn.run(app, host=_HOST, port=int(sys.argv[1]), log_level="warning")
