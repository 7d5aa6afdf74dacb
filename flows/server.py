"""A Prefect server on loopback that lives as long as the command that needs it.

Prefect's own temporary server gives up on a slow first start, dies of the Ctrl-C that should only
stop the search, and prints tracebacks as it stops. This one has its own session and a log file.
"""

import os
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_dir

from runcut.flows.leash import helper, leave_with_parent
from runcut.schemas.errors import InputError, RuncutError

_HOST = "127.0.0.1"
_START_WITHIN_S = 600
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


@contextmanager
def prefect_api(port: int = 0, bare: bool = True) -> Iterator[str]:
    """PREFECT_API_URL, or else a server started here. Enter before importing Prefect."""
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    if url := os.environ.get("PREFECT_API_URL"):
        try:
            yield url
        finally:
            _flush_clients()
        return

    # A home of our own, so that the database of a user's other Prefect is never migrated.
    home = Path(
        os.environ.setdefault("PREFECT_HOME", str(Path(user_cache_dir("runcut"), "prefect")))
    )
    home.mkdir(parents=True, exist_ok=True)
    port, log = free_port(port), home / "server.log"
    url = os.environ["PREFECT_API_URL"] = f"http://{_HOST}:{port}/api"
    os.environ["no_proxy"] = ",".join(filter(None, [os.environ.get("no_proxy"), _HOST]))
    try:
        with ExitStack() as stack:
            # Two servers must not create or migrate one database at the same time.
            with FileLock(home / "start.lock"):
                process = stack.enter_context(helper(__name__, port, bare, log=log))
                import prefect.flow_engine  # noqa: F401  (takes seconds, so is done while waiting)

                _wait_until_up(process, url, log)
            stack.callback(_flush_clients)
            yield url
    finally:
        del os.environ["PREFECT_API_URL"]


def _flush_clients() -> None:
    """Logs and events are sent in the background, and must arrive before the server goes."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=5)
    EventsWorker.drain_all(timeout=5)


if __name__ == "__main__":
    leave_with_parent()
    # Else a solve that is queued behind another looks again only after 30 s.
    os.environ.setdefault("PREFECT_SERVER_DEPLOYMENTS_CONCURRENCY_SLOT_WAIT_SECONDS", "4")
    import uvicorn
    from prefect.server.api.server import create_app

    # A single run needs no scheduler or web interface, and starts sooner without them.
    app = create_app(ephemeral=sys.argv[2] == "True")
    uvicorn.run(app, host=_HOST, port=int(sys.argv[1]), log_level="warning")
