"""The commands that explain rules, and write them out to edit."""

import json
from pathlib import Path
from typing import Annotated

import typer

from runcut.flows.cli import flags
from runcut.schemas.errors import InputError

_HOW_TO_USE = """
runcut rules NAME                  explains one, key by key
runcut plan FEED --rules NAME      plans with it
runcut init --rules NAME           writes a copy to edit

Or begin a rules file with `extends = "NAME"`, and add your sign-on times and pay under it.
A preset is no legal advice."""


def rules(
    name: Annotated[
        Path | None, typer.Argument(metavar="[PRESET|FILE]", help="Else all presets are listed.")
    ] = None,
    lake: flags.UnusedLake = flags.DEFAULT_LAKE,
    no_prefect: flags.UnusedNoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """List the presets of driver rules, or explain one."""
    from runcut.tasks.ingest.rules.rules_file import PRESETS, read_rules
    from runcut.tasks.ingest.rules.rules_text import rules_text

    if name:
        found = read_rules(name)
        print(
            found.model_dump_json(exclude_unset=True)
            if as_json
            else rules_text(found, every_key=False).rstrip()
        )
        return
    abouts = {
        preset: about for preset, path in PRESETS.items() if (about := read_rules(path).about)
    }
    if as_json:
        print(
            json.dumps(
                {"presets": {preset: about.model_dump() for preset, about in abouts.items()}}
            )
        )
    else:
        print(
            *(f"{preset:<14}{about.title}" for preset, about in abouts.items()),
            _HOW_TO_USE,
            sep="\n",
        )


def init(
    path: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("rules.toml"),
    rules: Annotated[
        Path | None, typer.Option(metavar="PRESET", help="Start from this; else the default rules.")
    ] = None,
    lake: flags.UnusedLake = flags.DEFAULT_LAKE,
) -> None:
    """Write rules as a commented file to edit."""
    from runcut.tasks.ingest.rules.rules_file import load_rules
    from runcut.tasks.ingest.rules.rules_text import rules_text

    text = rules_text(load_rules(rules)[0])
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already and was left alone. Give another name.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then: runcut plan TIMETABLE --rules {path}")
