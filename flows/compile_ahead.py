"""Numba compiles on one core, so while a first run compiles its search, another process compiles
its bound: `python -m runcut.flows.compile_ahead WORK LINKS`."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from runcut.flows.runtime.fan_out import cores
from runcut.flows.runtime.subprocesses import exit_with_parent, helper
from runcut.schemas.config.options import SolveOptions
from runcut.tasks.generate_columns.compile_ahead import compile_exact_pricing
from runcut.tasks.runtime.compiling import told_of_compiling
from runcut.tasks.runtime.references import LinksRef, WorkRef


@contextmanager
def compiling_ahead(work: WorkRef, links: LinksRef, options: SolveOptions) -> Iterator[None]:
    """It starts only if this run has to compile. If it fails, the run does that work itself."""
    with ExitStack() as helpers:

        def start() -> None:
            if options.method == "priced" and cores() > 1:
                log = work.path.with_name("compile.log")
                helpers.enter_context(helper(__name__, work.path, links.path, log=log))

        with told_of_compiling(start):
            yield


if __name__ == "__main__":
    exit_with_parent()
    compile_exact_pricing(*map(Path, sys.argv[1:]))
