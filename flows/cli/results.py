"""The commands that turn a version into something to look at or hand on."""

import importlib.util
import json
import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from runcut.flows.cli import flags
from runcut.schemas.errors import InputError

_STREAMLIT = {
    "server.address": "127.0.0.1",
    "server.headless": "true",
    "server.fileWatcherType": "none",
    "browser.gatherUsageStats": "false",
    "client.toolbarMode": "minimal",
    "theme.base": "light",
    "theme.primaryColor": "#2767b0",
}


def _wrote(paths: list[Path], as_json: bool, **more: list[str]) -> None:
    print(
        json.dumps({"paths": list(map(str, paths)), **more})
        if as_json
        else "\n".join(f"Wrote {path}" for path in paths)
    )


def report(
    run: flags.RunName = "latest",
    out: Annotated[
        Path | None, typer.Option(help="The HTML file; else in the lake's reports.")
    ] = None,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.UnusedNoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Write one HTML file with a version's figures, charts, run guide and duty cards."""
    from runcut.tasks.export.write import write_out
    from runcut.tasks.lake.lake import Lake
    from runcut.tasks.report.page import report_html, write_report

    opened = Lake.existing(lake)
    version = opened.find(run)
    _wrote(
        write_out(version, {out: report_html(version).encode()})
        if out
        else [write_report(opened, version)],
        as_json,
    )


def export(
    form: Annotated[
        Literal["xlsx", "csv", "tods", "sol"], typer.Option("--format", help="What to write.")
    ],
    run: flags.RunName = "latest",
    out: Annotated[
        Path | None,
        typer.Option(help="A file for xlsx and sol; a folder, .zip or .csv for the rest."),
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="DATE", help="For tods; else the day planned.")
    ] = None,
    timezone: Annotated[
        str, typer.Option(help="For the GTFS feed that tods makes of a trip table.")
    ] = "UTC",
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.UnusedNoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Write a version as an Excel workbook, as CSV, or in the TODS standard; routes, as sol."""
    from runcut.schemas.config.options import ExportOptions
    from runcut.tasks.export import write
    from runcut.tasks.lake.lake import Lake

    options = ExportOptions.checked(format=form, out=out, date=date, timezone=timezone)
    notes: list[str] = []
    paths = write.export(Lake.existing(lake).find(run), options, notes)
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    _wrote(paths, as_json, **({"notes": notes} if notes else {}))


def diff(
    before: Annotated[str, typer.Argument(help="The earlier version, such as latest~1.")],
    after: Annotated[str, typer.Argument(help="The later one.")] = "latest",
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.UnusedNoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Say what changed between two versions: inputs, rules, figures and duties."""
    from runcut.tasks.lake.lake import Lake
    from runcut.tasks.report.diff import compare, diff_text

    opened = Lake.existing(lake)
    found = compare(opened.find(before), opened.find(after))
    print(json.dumps(found) if as_json else diff_text(found))


def dashboard(
    port: Annotated[int, typer.Option(min=1, max=65535, help="On loopback.")] = 8501,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
) -> None:
    """Browse, compare and revise the lake's versions in a web browser."""
    from runcut.flows.runtime.server import free_port
    from runcut.tasks import report
    from runcut.tasks.lake.lake import Lake

    root = Lake.existing(lake).root
    if importlib.util.find_spec("streamlit") is None:
        raise InputError(
            "The dashboard is an extra. In runcut's folder: pip install '.[dashboard]'"
        )
    settings = [
        f"--{key}={value}"
        for key, value in (_STREAMLIT | {"server.port": str(free_port(port))}).items()
    ]
    script = Path(report.__file__).with_name("dashboard.py")
    os.execv(
        sys.executable,
        [sys.executable, "-P", "-m", "streamlit", "run", str(script), *settings, "--", str(root)],
    )
