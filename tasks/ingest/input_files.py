"""The files that a run is given: their names and hashes, and checks that are quick to make."""

import hashlib
from pathlib import Path

from runcut.schemas.config.options import PlanOptions, TableOptions
from runcut.schemas.errors import InputError
from runcut.schemas.manifest import Input
from runcut.tasks.ingest.duties.duty_list import duty_files
from runcut.tasks.ingest.files.text import file_name, read_bytes
from runcut.tasks.ingest.gtfs.feed import Feed, is_feed
from runcut.tasks.ingest.rules.rules_file import load_rules, rule_files
from runcut.tasks.ingest.tables import workbook
from runcut.tasks.lake.keys import InputFile
from runcut.tasks.wording import some

DUTY_LISTS = ("duties", "pin", "ban")


def identify(path: Path) -> Input:
    """An input's name and the hash of its content."""
    name = file_name(path)
    if is_feed(path):
        return Input(name=name, sha256=Feed(path).content_hash())
    return Input(name=name, sha256=hashlib.sha256(read_bytes(path)).hexdigest())


def _identify_duties(path: Path) -> Input:
    content = b"".join(data for _, data in duty_files(path).values())
    return Input(name=file_name(path), sha256=hashlib.sha256(content).hexdigest())


def input_file(path: Path) -> InputFile:
    return InputFile(path, identify(path))


def _paths(options: PlanOptions, timetable: Path | None, duties: Path | None) -> dict[str, Path]:
    """The files by their roles. Any option that holds a path counts, so none can be forgotten."""
    named = {"timetable": timetable, **dict(options), "duties": duties}
    rules = named.pop("rules")
    paths = {role: path for role, path in named.items() if isinstance(path, Path)}
    if isinstance(rules, Path | list):
        for depth, path in enumerate(rule_files(rules)):
            paths[f"rules_base_{depth}" if depth else "rules"] = path
    return paths


def inputs_of(
    options: PlanOptions, timetable: Path | None = None, duties: Path | None = None
) -> dict[str, Input]:
    """For the manifest, with the timetable first."""
    return {
        role: _identify_duties(path) if role in DUTY_LISTS else identify(path)
        for role, path in _paths(options, timetable, duties).items()
    }


def check_inputs(
    options: PlanOptions, timetable: Path | None = None, duties: Path | None = None
) -> None:
    """Raise the errors that are quick to find, before the user has waited for a server to start."""
    load_rules(options.rules)
    inputs_of(options, timetable, duties)
    check_sheets(options, *_paths(options, timetable, duties).values())


def check_sheets(options: TableOptions, *paths: Path) -> None:
    """One workbook may lack a sheet that is meant for another, but some workbook must have it."""
    if not options.sheet:
        return
    titles: list[str] = []
    for path in paths:
        if not is_feed(path) and (data := read_bytes(path)).startswith(workbook.MARKS):
            titles += workbook.Workbook(str(path), data).titles([])
    for wanted in options.sheet:
        if wanted.strip().lower() not in [title.strip().lower() for title in titles]:
            found = f"The sheets are {some(titles, 20)}." if titles else "No input is a workbook."
            raise InputError(f"There is no sheet {wanted!r}. {found}")
