"""Resource extension functions (Irnich and Desaulniers, 2005): take a partial duty on by one row.

    label_1 = begin(row_1),    label_k = follow(label_k-1, row_k),    duty = sign_off(label_n)

Each is made of two steps. Work of length w, of which d is driving, adds w to the clock, the spread
and the work, and d to the driving and the stretch since a break. A pause adds to the clock and the
spread, to the work unless it is unpaid, and sets the stretch to 0 if it is a break. A label that
has passed an upper limit is illegal for good. Lower limits wait for `pay.duty_cost`.
"""

from typing import Any

from runcut.solver.columns import Columns, Ints
from runcut.solver.kernel import inline, wide
from runcut.solver.rules.break_clocks import pause_clocks, run_clocks
from runcut.solver.rules.compiled import ANY_VEHICLE, CompiledRules, Trip
from runcut.solver.rules.label import Label
from runcut.solver.rules.pair_constraints import extend_pairs
from runcut.solver.rules.pieces import add_gap, add_row, is_one_piece, stays_with_bus
from runcut.solver.rules.resources import Pieces, Resources
from runcut.solver.rules.rests import add_rest
from runcut.solver.rules.routes import ILLEGAL, add_routes, is_change, may_change
from runcut.solver.rules.unpaid import bank, most_unpaid


@inline
def changes_buses(extras: Any) -> bool:
    """Whether drivers move between rows as passengers, not with the bus."""
    if extras is None:
        return False
    return extras.changes_buses


@inline
def _work_resources(extras: Any, old: Any, elapsed: int, driven: int) -> tuple[bool, Any]:
    if extras is None:
        return True, old
    legal, clocks = run_clocks(extras.breaks, old.clocks, elapsed, driven)
    return legal, Resources(clocks, *old[1:])


@inline
def _work(
    rules: CompiledRules, label: Label, legal: bool, standing: int, loaded: int, empty: int
) -> Label:
    """Paid time that is no pause: signing or riding, driving a trip, or running empty.

    The upper limits on time are checked here, since every pause is followed by work.
    """
    driven = loaded + empty
    elapsed = standing + driven
    spread = label.spread + elapsed
    work = label.work + elapsed
    driving = label.driving + driven
    stretch = label.stretch + driven
    in_time, resources = _work_resources(rules.extras, label.resources, elapsed, driven)
    legal = (
        (label.legal & legal & in_time)
        & (spread <= rules.max_spread)
        & (work <= rules.max_work)
        & (driving <= rules.max_driving)
        & (stretch <= rules.max_stretch)
    )
    clock = label.clock + elapsed
    all_empty = label.dead_running + empty
    return Label(legal, clock, spread, work, driving, stretch, all_empty, *label[7:-1], resources)


@inline
def _pause_resources(
    extras: Any, label: Label, length: int, ride: int, may_rest: bool, split: bool
) -> tuple[int, Any]:
    """The resources after a pause, and how much more of the day may now be unpaid breaks."""
    if extras is None:
        return 0, label.resources
    old = label.resources
    if length + ride <= 0:
        return 0, old
    clocks = pause_clocks(extras.breaks, old.clocks, length, ride, may_rest)
    before = most_unpaid(extras.unpaid, old.unpaid)
    rested = old.rested
    unpaid = old.unpaid
    if may_rest:
        on_duty = label.work + before + old.pieces.unpaid
        rested = add_rest(extras.rests, rested, label.clock, on_duty, length, split)
        if not split:
            unpaid = bank(extras.unpaid, unpaid, label.spread, length)
    after = Resources(clocks, rested, unpaid, *old[3:])
    return most_unpaid(extras.unpaid, unpaid) - before, after


@inline
def _pause(
    rules: CompiledRules, label: Label, length: int, ride: int, may_rest: bool, split: bool
) -> Label:
    """A wait, a break or a split."""
    unpaid, resources = _pause_resources(rules.extras, label, length, ride, may_rest | split, split)
    rested = (split & (length > 0)) | (may_rest & (length >= rules.min_break))
    return Label(
        label.legal,
        label.clock + length,
        label.spread + length,
        label.work + (0 if split else length - unpaid),
        label.driving,
        0 if rested else label.stretch,
        label.dead_running,
        label.splits + split,
        label.route,
        label.route_changes,
        resources,
    )


@inline
def _through_layovers(extras: Any, rules: CompiledRules, label: Label, trip: Trip) -> Label:
    if extras is None:
        return label
    for index in range(trip.first_layover, trip.stop_layover):
        layover = extras.layovers[index]
        label = _pause(rules, label, layover.length, 0, layover.may_rest, False)
        label = _work(rules, label, True, 0, layover.loaded, layover.empty)
    return label


@inline
def _with_resources(label: Label, legal: bool, resources: Any) -> Label:
    return Label(label.legal & legal, *label[1:-1], resources)


@inline
def _with_pieces(old: Any, pieces: Pieces) -> Resources:
    return Resources(
        old.clocks, old.rested, old.unpaid, old.changes, old.riding, old.pairs, pieces, *old[7:]
    )


@inline
def _with_kinds(old: Any, routes: int, vehicles: int) -> Resources:
    return Resources(
        old.clocks,
        old.rested,
        old.unpaid,
        old.changes,
        old.riding,
        old.pairs,
        old.pieces,
        routes,
        vehicles,
    )


@inline
def _check_pairs(extras: Any, label: Label, trip: Trip) -> Label:
    if extras is None:
        return label
    if not len(extras.pair_constraints.rows):
        return label
    old = label.resources
    legal, pairs = extend_pairs(extras.pair_constraints, old.pairs, trip.row)
    after = Resources(old.clocks, old.rested, old.unpaid, old.changes, old.riding, pairs, *old[6:])
    return _with_resources(label, legal, after)


@inline
def _check_route_and_bus(extras: Any, label: Label, trip: Trip) -> Label:
    if extras is None:
        return label
    if not extras.limits_rows:
        return label
    old = label.resources
    routes = add_routes(extras.routes, old.routes, trip)
    vehicles = old.vehicles & trip.vehicles
    legal = (routes != ILLEGAL) & (vehicles != 0)
    if is_change(label.route, trip.first_route):
        legal &= may_change(extras, label.route, trip.first_route)
    return _with_resources(label, legal, _with_kinds(old, routes, vehicles))


@inline
def _with_any_bus(extras: Any, label: Label) -> Label:
    if extras is None:
        return label
    old = label.resources
    return _with_resources(label, True, _with_kinds(old, old.routes, wide(ANY_VEHICLE)))


@inline
def _take_route(label: Label, trip: Trip) -> Label:
    changes = label.route_changes + is_change(label.route, trip.first_route) + trip.route_changes
    route = wide(trip.last_route) if trip.last_route else label.route
    return Label(label.legal, *label[1:-3], route, changes, label.resources)


@inline
def _extend_piece(extras: Any, label: Label, trip: Trip) -> Label:
    if extras is None:
        return label
    if not extras.pieces.apply:
        return label
    legal, pieces = add_row(extras.pieces, label.resources.pieces, trip)
    return _with_resources(label, legal, _with_pieces(label.resources, pieces))


@inline
def _end_piece(
    extras: Any, label: Label, goes_on: bool, own_time: int, split: bool, trip: Trip
) -> Label:
    """Unless the piece `goes_on`. The gap will be added as work, so its unpaid part comes off."""
    if extras is None:
        return label
    if goes_on or not extras.pieces.apply:
        return label
    old = label.resources.pieces
    legal, pieces = add_gap(extras.pieces, old, trip.start, own_time, split)
    work = label.work - (pieces.unpaid - old.unpaid)
    resources = _with_pieces(label.resources, pieces)
    return Label(label.legal & legal, label.clock, label.spread, work, *label[4:-1], resources)


@inline
def _drive(
    rules: CompiledRules, label: Label, legal: bool, signing: int, move: int, trip: Trip
) -> Label:
    """Sign on or take the bus over, get to the trip, and drive it."""
    ride = move * changes_buses(rules.extras)
    empty = move - ride + trip.empty
    label = _work(rules, label, legal & trip.allowed, signing + ride, trip.loaded, empty)
    label = _take_route(_check_route_and_bus(rules.extras, label, trip), trip)
    label = _extend_piece(rules.extras, _check_pairs(rules.extras, label, trip), trip)
    return _through_layovers(rules.extras, rules, label, trip)


@inline
def sign_on_time(rules: CompiledRules, trip: Trip) -> int:
    """After a split at the garage."""
    return trip.start - trip.pull_out - rules.sign_on


@inline
def end_of_duty(rules: CompiledRules, trip: Trip) -> int:
    return trip.end + trip.closing + rules.sign_off


@inline
def rested_time(rules: CompiledRules, trip: Trip) -> int:
    """The earliest that a driver who takes a split after this trip may sign on again."""
    return trip.end + trip.pull_in + rules.sign_off + rules.min_split


@inline
def begin(rules: CompiledRules, trip: Trip) -> Label:
    """Sign on, pull out and drive a duty's first trip."""
    clock = trip.start - trip.opening - rules.sign_on
    fresh = Label(True, clock, 0, 0, 0, 0, 0, 0, 0, 0, rules.initial_resources)
    legal = rules.earliest_start <= clock <= rules.latest_start
    return _drive(rules, fresh, legal, rules.sign_on, trip.opening, trip)


@inline
def takeover_time(extras: Any, last: Trip, trip: Trip) -> int:
    """The work of taking over the trip's bus. There is none for a driver who stays with it."""
    if extras is None:
        return 0
    if stays_with_bus(last, trip) or not extras.changes_buses:
        return 0
    return extras.min_change + (wide(trip.takeover) if last.destination == trip.origin else 0)


@inline
def _change_bus(extras: Any, label: Label, last: Trip, ride: int, wait: int, trip: Trip) -> Label:
    if extras is None:
        return label
    changed = last.block != trip.block
    moved = last.destination != trip.origin
    if not extras.changes_buses or not (changed or moved):
        return label
    old = label.resources
    changes = old.changes + changed
    riding = old.riding + ride
    resources = Resources(old.clocks, old.rested, old.unpaid, changes, riding, *old[5:])
    in_time = moved | (wait >= trip.connection)
    return _with_resources(label, in_time & (changes <= extras.max_changes), resources)


@inline
def _field_split(extras: Any, label: Label, wait: int) -> tuple[bool, bool]:
    """Whether this wait is a split away from the garage, and whether one more is allowed."""
    if extras is None:
        return False, False
    return wait >= extras.min_field_split, label.splits < extras.max_field_splits


@inline
def link(rules: CompiledRules, label: Label, last: Trip, move: int, trip: Trip) -> Label:
    """One direct move, a wait that may be a break, and the trip.

    A bus runs empty first and then waits. A relieved driver waits first, if a break may be taken
    there, and then rides and takes the next bus over.
    """
    takeover = takeover_time(rules.extras, last, trip)
    wait = trip.start - label.clock - move - takeover
    ride = move * changes_buses(rules.extras)
    waits_first = changes_buses(rules.extras) & last.rest_after
    ride_after = ride * waits_first
    label = _change_bus(rules.extras, label, last, ride, wait, trip)
    split, may_split = _field_split(rules.extras, label, wait)
    legal = (wait >= last.recovery) & (may_split if split else wait <= rules.max_wait)
    label = _end_piece(rules.extras, label, is_one_piece(last, trip), wait, split, trip)
    if move > ride_after:
        label = _work(rules, label, True, ride, 0, move - ride)
    label = _pause(rules, label, wait, ride, waits_first | trip.rest_before, split)
    return _drive(rules, label, legal, takeover, ride_after, trip)


@inline
def _move_and_sign_off(rules: CompiledRules, label: Label, move: int) -> Label:
    ride = move * changes_buses(rules.extras)
    return _work(rules, label, True, rules.sign_off + ride, 0, move - ride)


@inline
def sign_off(rules: CompiledRules, label: Label, trip: Trip) -> Label:
    """End the day after the trip just driven."""
    return _move_and_sign_off(rules, label, trip.closing)


@inline
def sign_off_for_split(rules: CompiledRules, label: Label, trip: Trip) -> Label:
    return _move_and_sign_off(rules, label, trip.pull_in)


@inline
def may_split(rules: CompiledRules, label: Label) -> bool:
    return label.legal & (label.splits < rules.max_splits)


@inline
def resume(rules: CompiledRules, signed_off: Label, trip: Trip) -> Label:
    """An unpaid split at the garage, then sign on, pull out and drive the trip."""
    unpaid = sign_on_time(rules, trip) - signed_off.clock
    legal = may_split(rules, signed_off) & (unpaid >= rules.min_split)
    ended = _end_piece(rules.extras, signed_off, False, unpaid, True, trip)
    rested = _pause(rules, _with_any_bus(rules.extras, ended), unpaid, 0, True, True)
    return _drive(rules, rested, legal, rules.sign_on, trip.pull_out, trip)


@inline
def follow(
    rules: CompiledRules, label: Label, last: Trip, move: int, split: bool, trip: Trip
) -> Label:
    """Go on from the trip `last` to another, by a split at the garage or by a link."""
    if split:
        return resume(rules, sign_off_for_split(rules, label, last), trip)
    return link(rules, label, last, move, trip)


@inline
def drive_on(
    rules: CompiledRules, trips: Ints, travel: Ints, runs: Columns, run: int, label: Label
) -> Label:
    """Take a label that has driven the first trip of a chain or duty through the rest of it."""
    for entry in range(runs.first[run] + 1, runs.first[run + 1]):
        last = trips[runs.rows[entry - 1]]
        trip = trips[runs.rows[entry]]
        move = travel[last.destination, trip.origin]
        label = follow(rules, label, last, move, runs.after_split[entry], trip)
    return label
