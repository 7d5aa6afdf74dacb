"""Numba compiles on one core. So while a first run compiles its search, other processes compile
its bound: `python -m runcut.flows.compile_ahead PART WORK LINKS`."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from runcut.flows.runtime.fan_out import cores
from runcut.flows.runtime.subprocesses import exit_with_parent, helper
from runcut.schemas.config.options import SolveOptions
from runcut.tasks.generate_columns.compile_ahead import PARTS, compile_part
from runcut.tasks.runtime.compiling import told_of_compiling
from runcut.tasks.runtime.references import LinksRef, WorkRef


@contextmanager
def compiling_ahead(work: WorkRef, links: LinksRef, options: SolveOptions) -> Iterator[None]:
    """They start only if this run has to compile. If they fail, it does their work itself."""
    with ExitStack() as helpers:

        def start() -> None:
            for part in PARTS if options.method == "priced" and cores() > 1 else ():
                log = work.path.with_name(f"compile-{part}.log")
                helpers.enter_context(helper(__name__, part, work.path, links.path, log=log))

        with told_of_compiling(start):
            yield


if __name__ == "__main__":
    exit_with_parent()
    compile_part(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
