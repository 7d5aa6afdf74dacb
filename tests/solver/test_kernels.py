"""What `solver/kernel.py` and `solver/budget.py` rely on inside Numba, whose version is capped."""

import importlib
import sys
import time

import numba
import numpy as np
import pytest

from runcut.solver import budget, kernel


def test_a_helper_is_compiled_once_for_every_width_of_integer_and_every_constant():
    @kernel.inline
    def twice(number):
        return 2 * number

    @numba.njit
    def total(narrow, wide):
        return twice(narrow[0]) + twice(wide[0]) + twice(3) + twice(4)

    assert total(np.array([1], np.int16), np.array([2])) == 20
    assert twice.signatures == [(numba.int64,)]


def test_a_helper_has_no_runtime_and_so_cannot_allocate():
    @kernel.inline
    def allocating(size):
        return np.zeros(size).sum()

    with pytest.raises(numba.core.errors.NumbaError, match="NRT required but not enabled"):
        numba.njit(lambda: allocating(3))()


@pytest.mark.parametrize(
    ("importing", "call"), [(".rule import limit", "limit()"), (" import rule", "rule.limit()")]
)
def test_a_change_in_an_imported_module_is_not_answered_from_the_cache(
    importing, call, tmp_path, monkeypatch
):
    import runcut.solver

    monkeypatch.setattr(runcut.solver, "__path__", [*runcut.solver.__path__, str(tmp_path)])
    monkeypatch.setattr(kernel, "_CACHE_ROOT", str(tmp_path / "cache"))
    header = "from runcut.solver.kernel import inline, kernel\n"
    (tmp_path / "caller.py").write_text(
        f"{header}from runcut.solver{importing}\n@kernel\ndef asks():\n    return {call}\n"
    )

    def answer_and_cache_hits(limit):
        (tmp_path / "rule.py").write_text(f"{header}@inline\ndef limit():\n    return {limit}\n")
        kernel._fingerprint.cache_clear()
        importlib.invalidate_caches()
        asks = importlib.import_module("runcut.solver.caller").asks
        found = asks(), sum(asks.stats.cache_hits.values())
        del sys.modules["runcut.solver.caller"], sys.modules["runcut.solver.rule"]
        del runcut.solver.rule
        return found

    assert list(map(answer_and_cache_hits, (7, 7, 480))) == [(7, 0), (7, 1), (480, 0)]


def test_the_searchs_clock_stands_still_while_a_kernel_compiles(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "_CACHE_ROOT", str(tmp_path))
    readings = []

    def probe():
        raise NotImplementedError

    @numba.extending.overload(probe)
    def while_compiling():
        readings.extend([budget.now(), time.sleep(0.01) or budget.now()])
        return lambda: 0

    kernel.kernel(lambda: probe())()
    assert readings[0] == readings[1] < budget.now()
