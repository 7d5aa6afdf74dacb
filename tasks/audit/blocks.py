"""With blocks: whether they hold every trip and leave no bus alone, and the duties drive them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from runcut.tasks.audit.common import EMPTY_RUNS, WAITS, Event, Violation
from runcut.tasks.work.block_day import BlockDay
from runcut.tasks.work.day import Day, Row

_STEP = ("block_id", "trip_id", "start_place", "end_place", "start_s", "end_s")


def _trip_faults(day: Day) -> Iterator[Violation]:
    parts = day.steps.filter(kind="trip").rows_by_key("trip_id", named=True)
    for trip in day.trips.iter_rows(named=True):
        # From the trip's start, through each part, to its end, nothing may jump.
        points = [(trip["start_place"], trip["start_s"])]
        for part in parts.pop(trip["trip_id"], []):
            points += [(part[f"{end}_place"], part[f"{end}_s"]) for end in ("start", "end")]
        points.append((trip["end_place"], trip["end_s"]))
        if len(points) < 4 or points[::2] != points[1::2]:
            yield Violation("blocks", f"trip {trip['trip_id']} is not whole in the blocks")
    yield from (Violation("blocks", f"trip {trip_id} is not in the timetable") for trip_id in parts)


def _bus_faults(day: Day, block: str, steps: list[Row]) -> Iterator[Violation]:
    def stands_out(origin: str, destination: str) -> bool:
        """Where no way is known between a block and its garage, a note says so."""
        return origin != destination and day.deadhead(origin, destination) is not None

    outings = [[steps[0]]]
    for before, step in pairwise(steps):
        if step["start_s"] > before["end_s"]:
            outings.append([])
        elif step["start_s"] < before["end_s"] or before["end_place"] != step["start_place"]:
            yield Violation("blocks", f"block {block} jumps at its step {step['sequence']}")
        outings[-1].append(step)
    if not any(
        not any(
            stands_out(garage, o[0]["start_place"]) or stands_out(o[-1]["end_place"], garage)
            for o in outings
        )
        for garage in day.garages
    ):
        yield Violation("blocks", f"the bus of block {block} is left away from its garage")
    for step in steps:
        usual = day.deadhead(step["start_place"], step["end_place"])
        # Between two trips, the agency's own block may know better than an estimate.
        slack = (usual or 0) - (step["end_s"] - step["start_s"])
        if step["kind"] in EMPTY_RUNS and (
            usual is None or slack < 0 or (slack and step["kind"] != "deadhead")
        ):
            yield Violation("blocks", f"a {step['kind']} of block {block} has the wrong length")


def _are_its_steps(events: Sequence[Event], steps: list[Row]) -> bool:
    return [(step["kind"], *(step[field] for field in _STEP)) for step in steps] == [
        ("wait" if e.kind in WAITS else e.kind, *(getattr(e, field) for field in _STEP))
        for e in events
    ]


def through_faults(day: Day, events: Sequence[Event]) -> Iterator[Violation]:
    """Where drivers keep their buses, a duty has a through run whole or not at all."""
    runs = dict(day.steps.drop_nulls("trip_id")["trip_id", "piece_id"].rows())
    driven = defaultdict(list)
    for event in events:
        if run := event.piece_id or runs.get(event.trip_id):
            driven[event.duty_id, run].append(event)
    for (duty_id, run), own in driven.items():
        if not _are_its_steps(own, day.pieces.get(run, [])):
            text = f"it does not keep its bus over the in-seat transfer from {run}"
            yield Violation("in_seat", text, duty_id=duty_id, trip_id=run)


def block_faults(
    day: BlockDay, events: Sequence[Event], uncovered: Sequence[str]
) -> Iterator[Violation]:
    yield from _trip_faults(day)
    if not day.has_given_pieces:  # Else the input itself says where buses stand alone.
        for block, steps in day.steps.rows_by_key("block_id", named=True).items():
            yield from _bus_faults(day, block, steps)

    driven = defaultdict(list)
    missed = set()
    for event in events:
        if event.piece_id:
            driven[event.piece_id].append(event)
    for piece_id in {**day.pieces, **driven}:
        steps = day.pieces.get(piece_id, [])
        own = driven.get(piece_id, [])
        if not own:
            missed |= {step["trip_id"] for step in steps} - {None}
        elif len(drivers := sorted({event.duty_id for event in own})) > 1:
            trip_id = next(filter(None, (event.trip_id for event in own)), None)
            text = f"piece {piece_id}, with trip {trip_id}, is driven by {' and by '.join(drivers)}"
            yield Violation("repeated", text, len(drivers), 1, trip_id=trip_id)
        elif not _are_its_steps(own, steps):
            yield Violation(
                "cover", f"piece {piece_id} is not driven just once, as its block has it"
            )
    for trip_id in sorted(missed ^ set(uncovered)):
        fault = "not driven to its end" if trip_id in missed else "driven, yet listed as uncovered"
        yield Violation("cover", f"trip {trip_id} is {fault}")
