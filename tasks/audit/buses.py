"""Check that a schedule's buses can make its outings, price them, and count them against limits."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from runcut.tasks.audit.violations import Violation
from runcut.tasks.work.day import Day, Row


def _driven_outings(events: pl.DataFrame) -> Iterator[tuple[tuple[str, str, int, int], list[str]]]:
    """Each one's duty, garage and times, and its trips."""
    for duty_id, own in events.sort("sequence").rows_by_key("duty_id", named=True).items():
        for event in own:
            if event["kind"] == "sign_on":
                left = event
                trips = []
            elif event["kind"] == "trip":
                trips.append(event["trip_id"])
            elif event["kind"] == "sign_off" and left["end_s"] < event["start_s"]:
                yield (duty_id, left["start_place"], left["end_s"], event["start_s"]), trips


def _type_faults(day: Day, outing: Row, trips: list[str]) -> Iterator[str]:
    """That no type suits the trips at all is a fault of their duty."""
    suiting = day.vehicle_types.suiting(trips)
    if suiting and outing["vehicle_type"] not in suiting:
        yield f"bus {outing['bus_id']} is of a type that does not suit its trips"


def _duty_faults(day: Day, events: pl.DataFrame, outings: list[Row]) -> Iterator[str]:
    keys = "duty_id", "garage", "start_s", "end_s"
    listed = {tuple(outing[key] for key in keys): outing for outing in outings}
    driven = dict(_driven_outings(events))
    if listed.keys() != driven.keys():
        yield "the buses' outings are not those of the duties"
        return
    for key, trips in driven.items():
        yield from _type_faults(day, listed[key], trips)


def _block_faults(day: Day, outings: list[Row]) -> Iterator[str]:
    by_block = defaultdict(list)
    for outing in outings:
        by_block[outing["block_id"]].append(outing)
    for block, steps in day.steps.rows_by_key("block_id", named=True).items():
        own = by_block[block]
        for step in (step for step in steps if step["start_s"] < step["end_s"]):
            if not any(
                o["start_s"] <= step["start_s"] and step["end_s"] <= o["end_s"] for o in own
            ):
                yield f"step {step['sequence']} of block {block} has no bus"
        for outing in own:
            yield from _type_faults(day, outing, [step["trip_id"] for step in steps])


def bus_faults(day: Day, events: pl.DataFrame, outings: pl.DataFrame) -> Iterator[Violation]:
    rows = outings.sort("bus_id", "start_s").to_dicts()
    faults = list(
        _block_faults(day, rows) if day.changes_buses else _duty_faults(day, events, rows)
    )
    for last, outing in pairwise(rows):
        if last["bus_id"] == outing["bus_id"]:
            if last["end_s"] > outing["start_s"]:
                faults.append(f"bus {last['bus_id']} leaves before it is back")
            if any(last[key] != outing[key] for key in ("garage", "vehicle_type")):
                faults.append(f"bus {last['bus_id']} changes its garage or its type")
    yield from (Violation("buses", text) for text in faults)


def _sizes(outings: pl.DataFrame) -> Counter[tuple[str, str | None]]:
    return Counter(outings.unique("bus_id")["garage", "vehicle_type"].rows())


def fleet_cost(day: Day, outings: pl.DataFrame) -> float:
    return sum(size * day.rules.price_of_bus(name) for (_, name), size in _sizes(outings).items())


def bus_limit_faults(day: Day, outings: pl.DataFrame) -> Iterator[Violation]:
    sizes = _sizes(outings)
    for name, limit in day.rules.bus_limits.items():
        count = sum(size for kind, size in sizes.items() if day.limit_counts(name, *kind))
        if count > (most := limit.max_buses or 0):
            text = f"{limit.buses_text(count)} against a max_buses of {most:,}"
            yield Violation(f"limits.{name}.max_buses", text, count, most)
