"""A duty's routes, and the types of bus that its outings need."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from runcut.tasks.audit.events import Event
from runcut.tasks.audit.violations import Violation
from runcut.tasks.work.day import Day


def _with_routes(day: Day, events: Sequence[Event]) -> list[tuple[str, tuple[str, ...]]]:
    routes = day.routes.of_trips
    return [(event.trip_id, routes[event.trip_id]) for event in events if event.trip_id in routes]


def route_counts(day: Day, events: Sequence[Event]) -> dict[str, int]:
    routes = [route for _, route in _with_routes(day, events)]
    changes = sum(last != then for last, then in pairwise(routes))
    return {"route_count": len(set(routes)), "route_changes": changes}


def interline_faults(day: Day, events: Sequence[Event]) -> Iterator[Violation]:
    if (groups := day.routes.groups) is None:
        return
    for (_, last), (trip_id, then) in pairwise(_with_routes(day, events)):
        if last != then and not any({last, then} <= group for group in groups):
            text = (
                f"with trip {trip_id} it changes from route {'/'.join(last)} to {'/'.join(then)}, "
                "and no group of interline has both"
            )
            yield Violation("interline", text, trip_id=trip_id)


def vehicle_type_faults(day: Day, events: Sequence[Event]) -> Iterator[Violation]:
    """Where drivers change buses, the blocks have the types instead."""
    if day.changes_buses or len(day.vehicle_types.names) == 1:
        return
    outing: list[str] = []
    for event in events:
        if event.kind == "sign_on":
            outing = []
        elif event.kind == "trip":
            if not day.vehicle_types.suiting([*outing, event.trip_id]):
                had, needed = (
                    " or ".join(map(str, day.vehicle_types.suiting(trips)))
                    for trips in (outing, [event.trip_id])
                )
                text = f"trip {event.trip_id} needs a {needed} bus, after trips that need {had}"
                yield Violation("vehicle_type", text, trip_id=event.trip_id)
                outing = []
            outing.append(event.trip_id)
