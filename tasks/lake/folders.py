"""Reading the lake: a stage's output, and a published version."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from runcut.schemas.errors import InputError, RuncutError
from runcut.schemas.manifest import FORMAT_VERSION, Manifest, StageRecord
from runcut.schemas.tables.catalogue import TABLES
from runcut.schemas.tables.table import Table, Tables
from runcut.tasks.lake.files import file_hash


def read_record(path: Path) -> dict[str, Any]:
    """One of the lake's JSON files, unless a newer release wrote it."""
    try:
        record = dict(json.loads(path.read_bytes()))
        found = int(record.get("format_version", FORMAT_VERSION))
    except (ValueError, TypeError, FileNotFoundError):
        raise RuncutError(f"{path} is missing or damaged; run `runcut verify`") from None
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path} has lake format {found}, from runcut {record.get('code_version', '(newer)')}. "
            f"This release reads formats up to {FORMAT_VERSION}: upgrade runcut."
        )
    return record


@dataclass(frozen=True)
class Folder:
    """A folder of tables."""

    path: Path

    @property
    def files(self) -> list[str]:
        return sorted(path.name for path in self.path.glob("*.parquet"))

    def has(self, table: type[Table]) -> bool:
        return table.file_name() in self.files

    def read(self, table: type[Table]) -> pl.DataFrame:
        """Columns that the table has gained since the file was written are null."""
        frame = pl.read_parquet(self.path / table.file_name(), glob=False, hive_partitioning=False)
        missing = {name: column for name, column in table.columns().items() if name not in frame}
        return frame.with_columns(pl.lit(None, c.dtype).alias(name) for name, c in missing.items())

    def read_or_empty(self, table: type[Table]) -> pl.DataFrame:
        """As `read`, but with no rows if the folder lacks the table."""
        return self.read(table) if self.has(table) else table.create_empty()

    def tables(self) -> Tables:
        return {table: self.read(table) for table in TABLES if self.has(table)}

    def hash_of(self, table: type[Table]) -> str:
        return file_hash(self.path / table.file_name())

    def _faults(self, hashes: dict[str, str]) -> list[str]:
        present = set(self.files)
        faults = [f"{name} is not in the manifest" for name in sorted(present - set(hashes))]
        for name, expected in hashes.items():
            if not (self.path / name).exists():
                faults.append(f"{name} is missing")
            elif file_hash(self.path / name) != expected:
                faults.append(f"{name} has changed")
        return faults


class Stage(Folder):
    @cached_property
    def _record(self) -> dict[str, Any]:
        return read_record(self.path / "stage.json")

    @property
    def notes(self) -> list[str]:
        return self._record["notes"]

    @property
    def facts(self) -> dict[str, Any]:
        return self._record["facts"]

    @property
    def fingerprint(self) -> str:
        """It changes if the notes, the facts or any table does."""
        return file_hash(self.path / "stage.json")

    def is_sound(self) -> bool:
        try:
            return not self._faults(self._record["files"])
        except (RuncutError, KeyError):
            return False


@dataclass(frozen=True)
class PublishedStage(Stage):
    """One stage's share of a version's folder."""

    record: StageRecord = field(hash=False)

    @property
    def files(self) -> list[str]:
        return self.record.files

    @cached_property
    def _record(self) -> dict[str, Any]:
        return dict(self.record)


class Version(Folder):
    @property
    def run_id(self) -> str:
        return self.path.name.removeprefix("run_id=")

    @cached_property
    def manifest(self) -> Manifest:
        return Manifest.model_validate(read_record(self.path / "manifest.json"))

    def faults(self) -> list[str]:
        """Every way in which the files are not as they were published."""
        seal = self.path / "manifest.sha256"
        manifest = self.path / "manifest.json"
        if not seal.exists() or not manifest.exists():
            return ["the manifest or its hash is missing"]
        if seal.read_bytes() != file_hash(manifest).encode():
            return ["manifest.json has changed"]
        return self._faults(self.manifest.files)
