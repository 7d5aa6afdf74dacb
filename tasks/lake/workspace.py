"""A run's working folder in the lake, for the stages that no other run reuses."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from runcut.schemas.errors import AuditError, InputError
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.lake.scratch import scratch_folder


@contextmanager
def workspace(lake: Path, key: str | None = None) -> Iterator[Path]:
    """With a `key`, it outlives a failure, and the next run with that key finds it as it was left.

    It always outlives a failed audit, to be looked at.
    """

    def is_kept(error: BaseException) -> bool:
        may_go_on = key is not None and not isinstance(error, InputError | KeyboardInterrupt)
        return may_go_on or isinstance(error, AuditError)

    with scratch_folder(Lake(lake).scratch, key, is_kept) as folder:
        yield folder


def write_stage(folder: Path, output: Output) -> Path:
    """Replace whatever an earlier try left there. The stage's record is written last."""
    shutil.rmtree(folder, ignore_errors=True)
    return output.write(folder).path
