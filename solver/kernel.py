"""The decorators that compile hot loops with Numba and cache them on disk."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

# Makes an integer 64 bits wide. In a kernel `int` keeps the width of its argument, and
# tuples of mixed widths do not unify.
wide = cast(Callable[[Any], int], np.int64)

_CACHE_ROOT = numba.config.CACHE_DIR or user_cache_dir("runcut")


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


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so threads can share the cores.

    Numba notices a change only in the kernel's own file, and would go on running old duty rules
    that were compiled into it. So the cache folder is named after all the source that it uses.
    """
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(Path(_CACHE_ROOT, "kernels", _fingerprint(function.__module__)))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = usual


def _general(argument: Any) -> Any:
    argument = numba.types.unliteral(argument)
    return numba.int64 if isinstance(argument, numba.types.Integer) else argument


def inline(function: Function, **options: Any) -> Function:
    """Compile a helper into the kernels that call it. It may not allocate arrays.

    Without Numba's runtime (`_nrt`) there is no reference counting, which would otherwise take
    most of the time of a short helper that is handed arrays.
    """
    options = {"forceinline": True, "_nrt": False, "no_cfunc_wrapper": True} | options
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
