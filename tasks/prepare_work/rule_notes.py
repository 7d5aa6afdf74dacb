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


def _short_recoveries(day: Day) -> list[str]:
    """The trips that need more than min_layover, and whose buses stand for less than they need."""
    short = []
    blocks = day.steps.rows_by_key("block_id", named=True) if day.longer_recoveries else {}
    for steps in blocks.values():
        last = None
        stood = 0
        for step in steps:
            if step["kind"] == "wait":
                stood += step["end_s"] - step["start_s"]
            elif step["kind"] != "deadhead":
                is_next = step["kind"] == "trip" and last not in (None, step["trip_id"])
                if is_next and stood < day.longer_recoveries.get(str(last), 0):
                    short.append(str(last))
                last = step["trip_id"] if step["kind"] == "trip" else None
                stood = 0
    return short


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
    if day.changes_buses and (short := _short_recoveries(day)):
        yield (
            f"The timetable's own blocks were kept, though they allow too little recovery after "
            f"{counted(len(short), 'trip')}: {some(short)}. --rebuild-blocks makes new ones."
        )
    if own := day.trips["min_recovery"].count():
        yield f"The column min_recovery gives the least recovery after {counted(own, 'trip')}."
