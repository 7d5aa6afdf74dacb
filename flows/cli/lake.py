"""The commands that look at the lake and keep it."""

import json
from typing import Annotated, Literal

import typer

from runcut.flows.cli import flags

Form = Annotated[Literal["table", "csv", "json"], typer.Option("--format", help="How to print.")]

_LISTED = """run_id, date_trunc('second', created_at) AS created_utc, kind, input, service_date,
    garage, status, trips, duties, cost"""


def runs(
    form: Form = "table", lake: flags.LakeDir = flags.DEFAULT_LAKE, as_json: flags.Json = False
) -> None:
    """List the lake's versions, the newest first."""
    form = "json" if as_json else form
    _print(
        f"SELECT {_LISTED if form == 'table' else '*'} FROM runs ORDER BY created_at DESC",
        lake,
        form,
        "runs",
    )


def query(
    sql: Annotated[str, typer.Argument(help="One SELECT over the views; SHOW TABLES lists them.")],
    form: Form = "table",
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.UnusedNoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Run SQL over all versions. It cannot change the lake."""
    _print(sql, lake, "json" if as_json else form, "rows")


def _print(sql: str, lake: flags.LakeDir, form: str, key: str) -> None:
    from runcut.flows.cli.tables import print_frame
    from runcut.tasks.lake import query as views
    from runcut.tasks.lake.lake import Lake

    print_frame(views.query(Lake.existing(lake), sql), form, key)


def show(
    run: flags.RunName = "latest",
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    as_json: flags.Json = False,
) -> None:
    """Print a version's summary and assumptions."""
    from runcut.tasks.lake.lake import Lake
    from runcut.tasks.report.summary import result_json, summary_text

    version = Lake.existing(lake).find(run)
    if as_json:
        print(
            json.dumps(
                result_json(version) | {"manifest": version.manifest.model_dump(mode="json")}
            )
        )
    else:
        print(summary_text(version, with_notes=True))


def verify(
    run: Annotated[str | None, typer.Argument(help="One version; else all.")] = None,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    as_json: flags.Json = False,
) -> None:
    """Check every published file against its hash. Exit status 1 means that some differ."""
    from runcut.tasks.lake.lake import Lake
    from runcut.tasks.wording import counted

    opened = Lake.existing(lake)
    versions = [opened.find(run)] if run else opened.versions()
    faults = [f"{version.run_id}: {fault}" for version in versions for fault in version.faults()]
    verdict = f"{counted(len(versions), 'version')} checked, {counted(len(faults), 'fault')}"
    print(
        json.dumps({"versions": len(versions), "faults": faults})
        if as_json
        else "\n".join([*faults, verdict])
    )
    raise typer.Exit(1 if faults else 0)


def gc(
    stages: Annotated[
        bool, typer.Option("--stages", help="Also the stage outputs kept for reuse.")
    ] = False,
    keep: Annotated[
        int | None, typer.Option(min=1, help="Also all versions but this many newest.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what would go.")] = False,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    as_json: flags.Json = False,
) -> None:
    """Remove what crashed runs left behind. Versions stay, unless --keep is given."""
    from runcut.tasks.lake.lake import Lake
    from runcut.tasks.lake.scratch import remove
    from runcut.tasks.lake.upkeep import garbage, size_of

    opened = Lake.existing(lake)
    paths = garbage(opened, stages, keep)
    size = sum(map(size_of, paths))
    names = [str(path.relative_to(opened.root)) for path in paths]
    for path in [] if dry_run else paths:
        remove(opened.scratch, path)
    verdict = f"{'Would free' if dry_run else 'Freed'} {size / 1e6:,.1f} MB"
    print(
        json.dumps({"removed": names, "bytes": size, "dry_run": dry_run})
        if as_json
        else "\n".join([*names, verdict])
    )
