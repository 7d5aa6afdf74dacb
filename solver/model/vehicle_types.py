"""The type of bus that a duty takes on each outing. `Columns.vehicles` has four bits for each."""

import numpy as np

from runcut.solver.columns import Columns, Flags, Ints

_BITS = 4
_LAST = (1 << _BITS) - 1


def _opens_outing(duties: Columns) -> Flags:
    opens = duties.after_split.copy()
    opens[duties.first[:-1]] = True
    return opens


def outing_ends(duties: Columns) -> tuple[Ints, Ints, Ints]:
    """For each outing: its duty, and its first and last entries of `rows`."""
    first = np.flatnonzero(_opens_outing(duties))
    duty = np.searchsorted(duties.first, first, "right") - 1
    return duty, first, np.append(first, len(duties.rows))[1:] - 1


def _shifts(duty: Ints) -> Ints:
    """Where each outing's bits are. The outings are in order of their duties."""
    return _BITS * (np.arange(len(duty)) - np.searchsorted(duty, duty))


def suitable_types(duties: Columns, suitable: Ints) -> Ints:
    """By outing: the type that the duty names if that suits its rows, or else the first that does.

    So a duty that was found without a thought for types needs none filled in.
    """
    duty, first, _ = outing_ends(duties)
    named = duties.vehicles[duty] >> _shifts(duty) & _LAST
    masks = np.bitwise_and.reduceat(suitable[duties.rows], first).astype(np.int64)
    lowest = np.log2(np.maximum(1, masks & -masks)).astype(np.int64)
    return np.where(masks >> named & 1, named, lowest)


def types_by_entry(duties: Columns, suitable: Ints) -> Ints:
    return suitable_types(duties, suitable)[_opens_outing(duties).cumsum() - 1]


def packed(duties: Columns, by_entry: Ints) -> Ints:
    """The `vehicles` of duties whose entries of `rows` have these types."""
    duty, first, _ = outing_ends(duties)
    vehicles = np.zeros(duties.size, np.int64)
    np.add.at(vehicles, duty, by_entry[first].astype(np.int64) << _shifts(duty))
    return vehicles


def with_each_type(duties: Columns, suitable: Ints, type_count: int) -> tuple[Columns, Ints]:
    """A copy of each duty for each choice of types that suits it, and each copy's original."""
    duty, first, _ = outing_ends(duties)
    masks = np.bitwise_and.reduceat(suitable[duties.rows], first)
    shifts = _shifts(duty)
    originals = np.arange(duties.size)
    vehicles = np.zeros(duties.size, np.int64)
    for shift in np.unique(shifts):
        choices = np.ones(duties.size, np.int64)  # A duty with fewer outings has just the one.
        choices[duty[shifts == shift]] = masks[shifts == shift]
        copy, vehicle = np.nonzero(choices[originals, None] >> np.arange(type_count) & 1)
        originals = originals[copy]
        vehicles = vehicles[copy] | vehicle << shift
    return duties.take(originals)._replace(vehicles=vehicles), originals
