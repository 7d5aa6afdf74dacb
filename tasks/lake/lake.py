"""The lake's layout: stage outputs keyed by what they were made from, and published versions."""

import hashlib
import json
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Any

import polars as pl
from pydantic_core import to_json

from runcut.schemas.errors import InputError
from runcut.schemas.manifest import FORMAT_VERSION, Manifest
from runcut.schemas.table import Table, Tables
from runcut.tasks.lake import files


@cache
def code_version() -> str:
    """The release, and a hash of the stages' source, so that changed code reuses no old output."""
    tasks = Path(__file__).parents[1]
    sources = sorted(path for path in tasks.rglob("*") if path.suffix in (".py", ".sql"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources if path.exists()))
    return f"{installed_version('runcut')}+{digest.hexdigest()[:8]}"


def key_of(*ingredients: Any) -> str:
    return hashlib.sha256(to_json(ingredients)).hexdigest()[:24]


def new_run_id() -> str:
    # The letter keeps spreadsheets and SQL engines from taking an ID for a number.
    return f"r{secrets.token_hex(6)}"


@dataclass
class Output:
    """What a stage makes: tables, notes for the user, and facts for later stages."""

    tables: Tables
    notes: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Folder:
    """A folder of tables."""

    path: Path

    def has(self, table: type[Table]) -> bool:
        return (self.path / table.file_name()).exists()

    def read(self, table: type[Table]) -> pl.DataFrame:
        return pl.read_parquet(self.path / table.file_name(), glob=False, hive_partitioning=False)

    def hash_of(self, table: type[Table]) -> str:
        return files.file_hash(self.path / table.file_name())


class Stage(Folder):
    @cached_property
    def _record(self) -> dict[str, Any]:
        return json.loads((self.path / "stage.json").read_bytes())

    @property
    def notes(self) -> list[str]:
        return self._record["notes"]

    @property
    def facts(self) -> dict[str, Any]:
        return self._record["facts"]


class Version(Folder):
    @cached_property
    def manifest(self) -> Manifest:
        return Manifest.model_validate_json((self.path / "manifest.json").read_bytes())


class Lake:
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.scratch = self.root / "tmp"
        self._marker = self.root / "lake.json"
        if self.root.exists() and not self.root.is_dir():
            raise InputError(f"{root}: the lake must be a folder, and this is a file")

    def prepare(self) -> None:
        """Make the lake if it is not there yet."""
        if not self._marker.exists():
            marker = to_json({"format_version": FORMAT_VERSION})
            files.replace_file(self.scratch, self._marker, marker)

    def stage(self, name: str, ingredients: Any, make: Callable[[], Output]) -> Stage:
        """The stage's output for these ingredients, made now unless it is there already."""
        target = self.root / "stages" / name / key_of(code_version(), ingredients)
        if not target.exists():
            output = make()
            self.prepare()
            with files.draft_folder(self.scratch) as draft:
                for table, frame in output.tables.items():
                    data = files.parquet_bytes(table.conform(frame))
                    files.write_file(draft / table.file_name(), data)
                record = {"notes": output.notes, "facts": output.facts}
                files.write_file(draft / "stage.json", to_json(record))
                files.commit_folder(draft, target)
        return Stage(target)

    def discard(self, stage: Stage) -> None:
        """Remove a stage's output, in one step."""
        with files.draft_folder(self.scratch) as draft:
            stage.path.rename(draft / "discarded")

    def version_path(self, run_id: str) -> Path:
        return self.root / "versions" / f"run_id={run_id}"

    def publish(self, manifest: Manifest, stages: Iterable[Stage]) -> Version:
        """Publish the stages' tables as a version; of two with one name, the later stage's."""
        sources = {path.name: path for stage in stages for path in stage.path.glob("*.parquet")}
        target = self.version_path(manifest.run_id)
        with files.draft_folder(self.scratch) as draft:
            for name, source in sources.items():
                files.write_file(draft / name, source.read_bytes())
            hashes = {name: files.file_hash(draft / name) for name in sorted(sources)}
            manifest = manifest.model_copy(update={"files": hashes})
            files.write_file(draft / "manifest.json", manifest.model_dump_json(indent=2).encode())
            files.commit_folder(draft, target)
        return Version(target)
