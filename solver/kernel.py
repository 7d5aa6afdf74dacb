"""The decorators that compile hot loops with Numba and cache them on disk."""

import gc
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock, Timeout
from numba.core import codegen, compiler, event
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

# Makes an integer 64 bits wide. In a kernel `int` keeps the width of its argument, and
# tuples of mixed widths do not unify.
wide = cast(Callable[[Any], int], np.int64)

# Numba's event for a kernel that is not in the cache, from then until it is ready.
COMPILING = "runcut:compile"
_CACHE_ROOT = numba.config.CACHE_DIR or user_cache_dir("runcut")
_LONGEST_WAIT_S = 300  # For another process's compiler, which may have been suspended.


def kernel_folder() -> Path:
    return Path(_CACHE_ROOT, "kernels")


@cache
def _fingerprint(module_name: str) -> str:
    """A hash of a module's source and of the solver modules that it imports from."""
    module = sys.modules[module_name]
    sources = {each.__name__ for each in map(inspect.getmodule, vars(module).values()) if each}
    imported = sorted(
        name for name in sources - {module_name} if name.startswith(f"{__package__}.")
    )
    text = inspect.getsource(module) + "".join(map(_fingerprint, imported))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@contextmanager
def _in_turn(lock_file: Path) -> Iterator[None]:
    """The lock only saves work, so the work goes on without it if it cannot be had."""
    lock = FileLock(lock_file)
    with suppress(OSError, Timeout):
        lock.acquire(timeout=_LONGEST_WAIT_S)
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of small objects, which the collector would keep scanning."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compiled_once(dispatcher: Any, lock_file: Path) -> None:
    """Make processes that need the same kernel wait for the first, and load what it has made."""
    compile_or_load = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        key = dispatcher._cache._index_key(signature, dispatcher.targetctx.codegen())
        if key in dispatcher._cache._cache_file._load_index():
            return compile_or_load(signature)
        with event.trigger_event(COMPILING), _in_turn(lock_file), _no_collection():
            return compile_or_load(signature)

    dispatcher.compile = compile_once


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so threads can share the cores.

    Numba notices a change only in the kernel's own file, and would go on running old duty rules
    that were compiled into it. So the cache folder is named after all the source that it uses.
    """
    usual = numba.config.CACHE_DIR
    folder = kernel_folder() / _fingerprint(function.__module__)
    numba.config.CACHE_DIR = str(folder)
    try:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        dispatcher = numba.njit(cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = usual
    if not numba.config.DISABLE_JIT:
        _compiled_once(dispatcher, folder / f"{function.__name__}.lock")
    return cast(Function, dispatcher)


class _HelperLibrary(codegen.JITCodeLibrary):
    """A helper is never called from Python, so it needs no machine code of its own."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Once it is finalised, Numba asks only to set a variable in that machine code."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _HelperCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        super().__init__(typing, target, _HelperLibrary(target.codegen(), "helper"), *others)


def _general(argument: Any) -> Any:
    argument = numba.types.unliteral(argument)
    return numba.int64 if isinstance(argument, numba.types.Integer) else argument


def inline(function: Function, **options: Any) -> Function:
    """Compile a helper into the kernels that call it. It may not allocate arrays.

    Without Numba's runtime (`_nrt`) there is no reference counting, which would otherwise take
    most of the time of a short helper that is handed arrays.
    """
    options = {"forceinline": True, "_nrt": False, "no_cfunc_wrapper": True} | options
    options |= {"pipeline_class": _HelperCompiler}
    helper = numba.njit(error_model="numpy", no_cpython_wrapper=True, **options)(function)
    # Left alone, Numba compiles it again for each constant and width of integer that it is given.
    typed = helper.get_call_template
    helper.get_call_template = lambda args, names: typed(tuple(map(_general, args)), names)
    return cast(Function, helper)


def subroutine(function: Function) -> Function:
    """A helper that is too large to be copied into each place that calls it."""
    return inline(function, forceinline=False)


def vectorised(function: Function) -> Function:
    """A helper that meets no NaN or infinity, so that its loops may work on many cells at once."""
    return inline(function, fastmath={"nnan", "ninf", "nsz"})
