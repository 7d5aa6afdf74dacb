"""The commands that take a set-partitioning problem."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from runcut.flows.cli import flags
from runcut.schemas.errors import InputError

MatrixFile = Annotated[
    Path, typer.Argument(help="OR-Library text, or Parquet with the columns cost and rows.")
]


def spp(
    file: MatrixFile,
    cover: Annotated[
        bool, typer.Option("--cover", help="Rows may be covered more than once.")
    ] = False,
    branching: flags.Branching = "auto",
    cuts: Annotated[bool, typer.Option("--cuts", help="Add cycle-breaking cuts first.")] = False,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="Publish the best by then.")
    ] = 600,
    seed: flags.Seed = 0,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.NoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Solve a set-partitioning or set-covering problem, and publish the solution.

    Exit status 3 means that there is none, or that none was found in the time.
    """
    from runcut.flows.cli.running import Command
    from runcut.flows.other_problems import spp
    from runcut.schemas.config.options import SppOptions

    options = SppOptions.checked(
        cover=cover, branching=branching, cuts=cuts, time_limit=time_limit, seed=seed
    )
    command = Command(lake, no_prefect, as_json)
    command.show(command.run(spp, file, options, flags.STARTED))


def structure(
    file: MatrixFile,
    extend: Annotated[
        Path | None, typer.Option(help="Candidate columns, to add if they close no odd cycle.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The Parquet file that --extend writes.")] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For the LPs.")] = 60,
    lake: flags.UnusedLake = flags.DEFAULT_LAKE,
    no_prefect: flags.UnusedNoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Say why a set-partitioning LP is integer or fractional."""
    from runcut.tasks.spp import diagnosis
    from runcut.tasks.spp.read import read_matrix

    if (extend is None) != (out is None):
        raise InputError("--extend and --out go together")
    matrix = read_matrix(file)
    report = diagnosis.diagnose(matrix, time_limit)
    if extend and out:
        report["extended_by"] = diagnosis.extend(matrix, read_matrix(extend), out)
    print(json.dumps(report) if as_json else "\n".join(_in_words(report)))


def _lp_text(lp: dict[str, Any] | None) -> str:
    if lp is None:
        return "has no solution, or was not solved in the time"
    return f"is {'integer' if lp['integral'] else 'fractional'}, at {lp['value']:,.10g}"


def _in_words(report: dict[str, Any]) -> Iterator[str]:
    from runcut.tasks.wording import counted, some

    answers = {True: "yes", False: "no", None: "too large to tell"}
    parts = report["components"]
    for part in parts[:20]:
        yield f"Component: {counted(part['rows'], 'row')}, {counted(part['columns'], 'column')}"
        for name in list(part)[2:]:
            yield f"  {name.replace('_', ' '):<21}{answers[part[name]]}"
    if len(parts) > 20:
        yield f"... and {len(parts) - 20:,} more; --json lists all."
    yield f"The LP {_lp_text(report['lp'])}."
    if cycle := report["odd_cycle"]:
        yield "An odd cycle without chords is behind it:"
        for at, (column, x) in enumerate(zip(cycle["columns"], cycle["x"], strict=True)):
            first, second = (cycle["rows"] * 2)[at : at + 2]
            yield f"  column {column} (x = {x:g}) has rows {first} and {second}"
    if report["cuts"]:
        triples = some([f"({', '.join(cut)})" for cut in report["cuts"]])
        yield f"With cycle-breaking cuts on {triples}, it {_lp_text(report['lp_with_cuts'])}."
    if "extended_by" in report:
        yield f"Added {counted(report['extended_by'], 'candidate')} that close no such cycle."
