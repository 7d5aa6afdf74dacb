"""Keys for what the lake reuses. A key is made from all that a stage is given."""

import dataclasses
import datetime as dt
import hashlib
import secrets
from functools import cache
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel
from pydantic_core import to_json

from runcut.schemas.manifest import Input
from runcut.tasks.lake.files import file_hash
from runcut.tasks.lake.folders import Stage


@dataclasses.dataclass(frozen=True)
class InputFile:
    """A user's file, with the name and the hash that stand for it in keys and manifests."""

    path: Path
    identity: Input


@cache
def code_version() -> str:
    """The release, and a hash of its source, so that changed code reuses no old result."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for folder in ("schemas", "solver", "tasks", "flows"):
        for path in sorted((root / folder).rglob("*")):
            if path.suffix in (".py", ".sql") and path.exists():
                digest.update(path.read_bytes())
    return f"{installed_version('runcut')}+{digest.hexdigest()[:8]}"


def _content(value: Any) -> Any:
    """The value as plain data. What could change unseen, such as a bare path, is refused."""
    match value:
        case None | str() | int() | float() | dt.date():
            return value
        case InputFile():
            return _content(value.identity)
        case Stage():
            hashes = {name: file_hash(value.path / name) for name in value.files}
            return [hashes, value.notes, value.facts]
        case BaseModel():
            return _content(value.model_dump())
        case np.ndarray() if value.dtype.names:  # The padding between fields may hold anything.
            return _content({name: value[name] for name in value.dtype.names})
        case np.ndarray():
            return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        case pl.DataFrame():
            return value.write_json()
        case dict():
            return [_content(item) for item in value.items()]
        case list() | tuple():
            return [_content(item) for item in value]
        case set() | frozenset():
            return _content(sorted(value))
    if dataclasses.is_dataclass(value):
        return [_content(getattr(value, field.name)) for field in dataclasses.fields(value)]
    raise TypeError(f"a key cannot be made from a {type(value).__name__}")


def digest_of(*values: Any) -> str:
    """A hash of the values alone, for names that must stay the same from release to release."""
    return hashlib.sha256(to_json(values, bytes_mode="base64")).hexdigest()[:24]


def key_of(*given: Any) -> str:
    """A hash of the values' content and of the code, for results that an upgrade must not reuse."""
    return digest_of(code_version(), _content(given))


def run_id_for(*request: Any) -> str:
    """The ID of a run that must happen only once; with no request, a new ID."""
    # The letter keeps spreadsheets and SQL engines from taking an ID for a number.
    return f"r{key_of(*request)[:12] if request else secrets.token_hex(6)}"
