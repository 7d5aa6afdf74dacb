"""The command that runs unattended."""

import signal
import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from runcut.flows.cli import flags
from runcut.schemas.errors import InputError


def _say(text: str) -> None:
    print(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}", flush=True)


def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="For the local Prefect server.")
    ] = 4200,
    settings: Annotated[
        Path | None, typer.Option(help="The settings; else runcut.toml, if it is here.")
    ] = None,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
) -> None:
    """Plan every timetable that is dropped in the lake's inbox, or that a schedule fetches.

    Uses PREFECT_API_URL, from the environment or a profile; else starts a server on loopback.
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
        raise InputError(f"{lake} is being served already") from None
    _say(f"Starting, with {settings or 'the default settings'}")
    runner_lock, server_lock = (served.root / f"serve-{name}.lock" for name in ("runner", "server"))
    with lock:
        wait_until_gone(runner_lock)
        wait_until_gone(server_lock)
        with prefect_api(port, bare=False, holding=server_lock) as server:
            from runcut.flows.service import watch

            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda *_: stop.set())
            watch.serve(served, settings, server, runner_lock, stop, _say)
