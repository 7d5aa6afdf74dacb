"""Nothing that release 747040e made public may be lost. Adding to it is fine.

The fixture was recorded by running this file as a script with that release, and `tests/support`,
on PYTHONPATH. It is not to be edited or recorded again from later code.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import shlex
import sys
import tempfile
import textwrap
import tomllib
import typing
from importlib import import_module
from pathlib import Path
from unittest import mock

import pytest
import typer
from feeds import write_feed
from pydantic import BaseModel

import runcut
from runcut.flows import unattended
from runcut.flows.cli.main import app, main

FIXTURE = Path(__file__).parent / "fixtures" / "surface_747040e.toml"
HEADER = """\
# The public surface of release 747040e, recorded by tests/test_public_surface.py.
# A flag that ends in = takes a value, and one that ends in =... may be repeated.
# A parameter that ends in ? is optional, and one that starts with a number may be positional.
"""
FILES = {
    "trips.csv": "trip_id,start_time,end_time\na,06:00,07:00\nb,07:10,08:10\nc,06:30,07:30",
    "too-long.csv": "trip_id,start_time,end_time\na,06:00,07:00\nlong,06:00,23:00",
    "duties.csv": "duty_id,trip_id\nA,a\nA,c\nB,b",
    "rules.toml": 'extends = "us"\n[duty]\nmax_spread = 132\n[cost]\nper_duty = 100',
    "cycle.txt": "3 6\n1 2 1 2\n1 2 2 3\n1 2 1 3\n1 1 1\n1 1 2\n1 1 3",
    "customers.csv": "id,x,y,demand\ndepot,0,0,0\na,3,4,1\nb,9,0,1",
}
QUICKLY = "--rounds 20 --no-prefect"
# In order, since most work on the latest version.
COMMANDS = {
    "ingest": "ingest feed.zip --no-prefect",
    "plan with a trip uncovered": f"plan too-long.csv {QUICKLY}",
    "plan by another method": f"plan trips.csv --method modified {QUICKLY}",
    "plan a range": f"plan feed.zip --date 2027-01-08 --last-date 2027-01-09 {QUICKLY}",
    "plan blocks": f"plan feed.zip --mode blocks {QUICKLY}",
    "export tods": "export --format tods --date 2030-01-07",
    "export xlsx": "export --format xlsx",
    "export csv": "export --format csv",
    "check": "check trips.csv --duties duties.csv --no-prefect",
    "plan": "plan trips.csv --rules rules.toml --rounds 600 --no-prefect",
    "diff": "diff latest~1",
    "explain": "explain",
    "explain a trip": "explain --trip a",
    "report": "report",
    "show": "show",
    "revise": f"revise --accept D001 {QUICKLY}",
    "diff with duties kept": "diff latest~1",
    "plan a re-cut": f"plan trips.csv --recut latest {QUICKLY}",
    "scenarios": f"scenarios trips.csv --vary per_duty=50 {QUICKLY}",
    "spp": "spp cycle.txt --no-prefect",
    "structure": "structure cycle.txt --extend cycle.txt --out extended.parquet",
    "routes": f"routes customers.csv --capacity 1 {QUICKLY}",
    "export sol": "export --format sol",
    "rules": "rules",
    "rules of a preset": "rules us",
    "runs": "runs",
    "query": "query 'SELECT run_id FROM runs'",
    "verify": "verify",
    "gc": "gc --dry-run",
}
# The keys inside these depend on the data.
OPAQUE = re.compile(r"dates|figures|inputs|rules|manifest\.\w+")


def output_of(*arguments):
    """Like `helpers.cli`, which cannot be imported with the release."""
    argv = mock.patch.object(sys, "argv", ["runcut", *arguments, "--json"])
    with argv, contextlib.redirect_stdout(io.StringIO()) as out, pytest.raises(SystemExit) as end:
        main()
    assert end.value.code in (0, 3), arguments
    return json.loads(out.getvalue())


def flags_of(command):
    context = typer.Context(
        command, help_option_names=app.info.context_settings["help_option_names"]
    )
    position = 0
    for parameter in command.get_params(context):
        if parameter.param_type_name == "argument":
            position += 1
            yield f"{position}:argument"
            if not parameter.required:
                yield f"{position}:argument?"
        else:
            # A flag that may be repeated may also be given once.
            values = [""] if parameter.is_flag else ["=", "=..."] if parameter.multiple else ["="]
            yield from (flag + value for flag in parameter.opts for value in values)
        if parameter.envvar:
            yield f"${parameter.envvar}"


def json_keys(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from json_keys(item, path)
    elif isinstance(value, dict) and not OPAQUE.fullmatch(path.rstrip(".")):
        for key, inner in value.items():
            yield path + key
            yield from json_keys(inner, f"{path}{key}.")


def parameters_of(function):
    for position, each in enumerate(inspect.signature(function).parameters.values(), 1):
        prefix = {each.POSITIONAL_OR_KEYWORD: f"{position}:", each.VAR_KEYWORD: "**"}
        yield prefix.get(each.kind, "") + each.name + ("" if each.default is each.empty else "?")


def file_keys(annotation, path=""):
    """The keys of a TOML file's model, and each value of those that offer a choice."""
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"{path}={choice}" for choice in typing.get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = f"{path}.{name}".lstrip(".")
            yield key
            if key != "plan.rules":  # They are listed for the rules file.
                yield from file_keys(field.annotation, key)
    else:
        for inner in typing.get_args(annotation):
            yield from file_keys(inner, path)


def surface(settings_module, events_module):
    """Each part of the surface, as a list of words. It runs the commands in the current folder."""
    write_feed(Path("feed.zip"))
    for name, text in FILES.items():
        Path(name).write_text(text)
    group = typer.main.get_command(app)
    public = {name: getattr(runcut, name) for name in runcut.__all__}
    constants = vars(import_module(events_module)).items()
    flows = {name: getattr(unattended, name) for name in ("ingest", "solve", "report")}
    found = {
        "flags": {
            name: flags_of(each) for name, each in ({"runcut": group} | group.commands).items()
        },
        "json": {name: json_keys(output_of(*shlex.split(line))) for name, line in COMMANDS.items()},
        "python": {
            "names": public,
            "Plan": [field.name for field in dataclasses.fields(runcut.Plan)],
            "Plan.figures": typing.get_type_hints(runcut.Plan)["figures"].model_fields,
            **{
                name: parameters_of(each)
                for name, each in public.items()
                if inspect.isfunction(each)
            },
        },
        "files": {
            "rules": file_keys(runcut.Rules),
            "settings": file_keys(import_module(settings_module).Settings),
        },
        "views": {},
        "flows": {
            f"{name}, as {flow.name}": parameters_of(flow.fn) for name, flow in flows.items()
        },
        "events": {"names": [e for name, e in constants if name.isupper() and isinstance(e, str)]},
    }
    columns = "SELECT table_name, column_name FROM information_schema.columns"
    for row in output_of("query", columns)["rows"]:
        found["views"].setdefault(row["table_name"], []).append(row["column_name"])
    return {
        section: {name: list(dict.fromkeys(words)) for name, words in parts.items()}
        for section, parts in found.items()
    }


def test_nothing_of_the_release_is_lost(tmp_path, monkeypatch, one_process):
    monkeypatch.chdir(tmp_path)
    today = surface("runcut.schemas.config.settings", "runcut.flows.runtime.events")
    lost = [
        f"{section}, {name}: {word}"
        for section, parts in tomllib.loads(FIXTURE.read_text()).items()
        for name, words in parts.items()
        for word in words.split()
        if word not in today[section].get(name, ())
    ]
    assert lost == []


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        recorded = surface("runcut.schemas.settings", "runcut.flows.events")
    print(HEADER, end="")
    for section, parts in recorded.items():
        print(f"\n[{section}]")
        for name, words in parts.items():
            lines = textwrap.wrap(" ".join(words), 96, break_on_hyphens=False)
            text = f'"{lines[0]}"' if len(lines) == 1 else '"""\n  ' + "\n  ".join(lines) + '"""'
            print(f'"{name}" = {text}')
