"""Copies in the lake of the files that a job needs, so that no worker reads a user's path."""

from pathlib import Path, PurePosixPath

from runcut.schemas.config.options import PlanOptions
from runcut.tasks.ingest.duties.duty_list import duty_files
from runcut.tasks.ingest.files.text import file_name, read_bytes
from runcut.tasks.ingest.gtfs.feed import is_feed
from runcut.tasks.ingest.input_files import DUTY_LISTS
from runcut.tasks.ingest.rules.rules_file import load_rules
from runcut.tasks.lake.keys import digest_of
from runcut.tasks.lake.lake import Lake


def _contents(path: Path, is_duty_list: bool) -> dict[str, bytes]:
    """Each file's bytes, by its path in the copy's folder. A list of duties may be several."""
    name = file_name(path)
    if not is_duty_list:
        return {name: read_bytes(path)}
    folder = f"{name}/" if is_feed(path) else ""
    files = duty_files(path).values()
    return {folder + PurePosixPath(member.replace("\\", "/")).name: data for member, data in files}


def copy_into_lake(lake: Lake, path: Path, is_duty_list: bool = False) -> Path:
    """The copy has the file's name, so that messages about it do too."""
    contents = _contents(path, is_duty_list)
    folder = lake.stages / "inputs" / digest_of(contents)
    for name, data in contents.items():
        if not (folder / name).is_file() or (folder / name).read_bytes() != data:
            lake.replace(folder / name, data)
    return folder / file_name(path)


def with_copies(lake: Lake, options: PlanOptions) -> PlanOptions:
    """The options with the rules read, and with a copy in place of every other file."""
    paths = {role: value for role, value in options if isinstance(value, Path)}
    paths.pop("rules", None)
    rules = options.rules
    copies = {role: copy_into_lake(lake, path, role in DUTY_LISTS) for role, path in paths.items()}
    return options.model_copy(update=copies | ({"rules": load_rules(rules)[0]} if rules else {}))
