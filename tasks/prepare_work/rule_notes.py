"""Check what the rules say of routes, stops and vehicle types against the day."""

from collections.abc import Iterator

from runcut.schemas.errors import suggestion
from runcut.schemas.tables.timetable import Trips
from runcut.tasks.ingest.selection import routes_by_name
from runcut.tasks.lake.facts import TimetableFacts
from runcut.tasks.lake.folders import Stage
from runcut.tasks.wording import counted, some
from runcut.tasks.work.day import Day
from runcut.tasks.work.vehicle_types import STANDARD


def rule_notes(day: Day, whole_day: Stage) -> Iterator[str]:
    """`whole_day` has the trips of the other garages too. An unknown stop or type is refused."""
    rules = day.rules
    facts = TimetableFacts.of(day.timetable)
    elsewhere = [*facts.other_places, *facts.garages_of_the_day]
    day.stop_names.all_of("places in [recovery]", rules.recovery.places, elsewhere)
    for name in rules.bus_limits:
        day.limit_counts(name, day.garages[0], None)

    lists = [*rules.routes.same, *(rules.routes.interline or ()), rules.recovery.routes]
    if names := list(dict.fromkeys(name for each in lists for name in each)):
        trips = whole_day.read(Trips)
        meant_by = routes_by_name(trips)
        if unknown := [name for name in names if not meant_by(name)]:
            hint = suggestion(unknown[0], set(trips["route"].drop_nulls()))
            yield f"The rules name routes that this day lacks: {some(unknown, 8)}.{hint}"
    if joined := day.routes.joined_by_blocks:
        yield f"Routes that the blocks regularly join count as one: {some(joined, 12)}."
    if day.vehicle_types.adds_standard:
        yield (
            f"Some trips name no vehicle type, so the fleet also has ordinary buses, of type "
            f"{STANDARD}. To say which types you have, list them in the rules as "
            "[vehicle_types.NAME]."
        )
    if own := day.trips["min_recovery"].count():
        yield f"The column min_recovery gives the least recovery after {counted(own, 'trip')}."
