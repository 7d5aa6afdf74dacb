"""Tell a fault in the project's own files, such as its rules, from one in a timetable."""

import re
from pathlib import Path

from runcut.schemas.config.options import PlanOptions
from runcut.schemas.errors import InputError
from runcut.tasks.ingest.files.text import readable
from runcut.tasks.ingest.input_files import inputs_of
from runcut.tasks.lake.keys import digest_of


def signature_of(options: PlanOptions) -> str:
    """It changes when the options or any of their files do."""
    try:
        files: object = inputs_of(options)
    except InputError as error:
        files = str(error)
    return digest_of(readable(repr((options.model_dump(exclude={"date", "last_date"}), files))))


def is_project_fault(error: InputError, options: PlanOptions, timetable: Path) -> bool:
    """A message begins with the file or option at fault. A timetable's fault always names it."""
    try:
        names = {each.name for each in inputs_of(options).values()}
    except InputError:
        return True
    message = readable(str(error))
    if message.startswith("--") or readable(timetable.name) not in message:
        return True
    rest = message.replace(readable(str(timetable)), "")
    others = map(re.escape, names - {timetable.name})
    return any(re.search(rf"(^|[\s/]){name}[,:/]", rest) for name in others)
