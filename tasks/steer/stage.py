"""Gather a run's pins, bans, pairs and earlier duties: from its options, or from a version."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from runcut.schemas.config.options import ConstraintOptions, ReviseOptions, SteerOptions
from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.tables.steering import Constraints
from runcut.schemas.tables.timetable import Trips
from runcut.tasks.ingest.duties.duty_list import read_duties
from runcut.tasks.lake.folders import Version
from runcut.tasks.lake.lake import Lake
from runcut.tasks.steer.claims import PART_OF_A_ROW
from runcut.tasks.steer.contradictions import contradictions, illegal_pins, refuse, unknown_trips
from runcut.tasks.steer.duty_classes import as_a_schedule, open_pins
from runcut.tasks.steer.imported_duties import DutyMatcher, ImportedDuty, listed_in
from runcut.tasks.work.day import Day
from runcut.tasks.work.steering import Steering, Work


def parent_of(lake: Lake, day: Day, options: SteerOptions) -> str | None:
    """The version that was named, or else the latest with the same trips."""
    if named := options.parent or options.recut:
        return named
    # The first release's versions lack these columns.
    trips = day.trips.drop(newer := ("service_id", "linked_trip_id", "in_seat"))
    for version in lake.newest_first():
        figures = version.manifest.figures
        if (
            figures
            and figures.trips == trips.height
            and version.read(Trips).drop(newer).equals(trips)
        ):
            return version.run_id
    return None


def _pairs(matcher: DutyMatcher, option: str, given: list[str | tuple[str, str]]) -> Iterator[Work]:
    """A trip stands for the piece or the through run in which it starts."""
    known = {row: row for row in matcher.rows} | {
        trip: parts[0].row for trip, parts in matcher.day.parts.items()
    }
    for pair in given:
        ways = (
            [pair]
            if isinstance(pair, tuple)
            else [
                (pair[:at].strip(), pair[at + 1 :].strip())
                for at, mark in enumerate(pair)
                if mark == ","
            ]
        )
        if not ways:
            raise InputError(f"--{option} {pair}: give two trips with a comma between them")
        names = max(ways, key=lambda way: sum(name in known for name in way))
        for name in names:
            if name not in known:
                raise InputError(f"--{option}: there is no trip {name!r}.{suggestion(name, known)}")
        if len(work := matcher.in_order({known[name] for name in names})) == 2:
            yield work
        elif option == "apart":
            raise InputError(f"--apart: {' and '.join(names)} are one piece of work")


def _bans(listed: list[ImportedDuty]) -> dict[Work, str]:
    """No duty can have just part of a row, so a ban of one that does bans nothing."""
    return {
        given.duty.work: given.duty.duty_id
        for given in listed
        if given.duty.work and not any(fault.rule in PART_OF_A_ROW for fault in given.faults)
    }


def _steered(
    matcher: DutyMatcher,
    steering: Steering,
    pins: list[ImportedDuty],
    earlier: list[ImportedDuty],
    options: ConstraintOptions,
) -> Day:
    steering = replace(
        steering,
        pins=[given.duty for given in pins],
        together=list(
            dict.fromkeys([*steering.together, *_pairs(matcher, "together", options.together)])
        ),
        apart=list(dict.fromkeys([*steering.apart, *_pairs(matcher, "apart", options.apart)])),
        earlier=[given.duty for given in earlier if not (given.faults or given.unknown)],
        earlier_ids=frozenset(given.duty.duty_id for given in earlier),
    )
    refuse([*illegal_pins(pins), *contradictions(matcher, steering)])
    day = matcher.day
    has_choice = len(steering.pinned) < day.work.height
    if has_choice and getattr(options, "method", "priced") == "priced":
        steering = replace(steering, open_pins=open_pins(day, pins))
    else:  # No search will weigh the limits.
        steering = replace(steering, pins=as_a_schedule(day, pins))
    return replace(day, steering=steering)


def steer(lake: Lake, day: Day, options: SteerOptions, tell: Callable[[list[str]], None]) -> Day:
    matcher = DutyMatcher(day)
    notes = list[str]()

    def read(file: Path | None) -> list[ImportedDuty]:
        return matcher.duties(read_duties(file, day.timetable, options, notes)) if file else []

    pins = read(options.pin)
    bans = read(options.ban)
    tell(notes)
    refuse(list(unknown_trips(matcher, pins + bans)))
    earlier = matcher.duties(listed_in(lake.version(options.recut), day)) if options.recut else []
    steering = Steering(
        bans=_bans(bans),
        change_price=options.change_price if options.recut else 0,
    )
    return _steered(matcher, steering, pins, earlier, options)


def steer_again(day: Day, version: Version, options: ReviseOptions) -> Day:
    """The version's own constraints, and those that the options add or release."""
    matcher = DutyMatcher(day)
    duties = {given.duty.duty_id: given for given in matcher.duties(listed_in(version, day))}
    for duty_id in (*options.accept, *options.ban, *options.release):
        if duty_id not in duties:
            raise InputError(
                f"{version.run_id} has no duty {duty_id!r}.{suggestion(duty_id, duties)}"
            )
    table = version.read_any(Constraints)

    def held(kind: str) -> dict[Work, str]:
        return {
            tuple(work): name
            for name, work in table.filter(kind=kind)["duty_id", "trip_ids"].rows()
        }

    pinned = [name for name in held("pin").values() if name not in (*options.release, *options.ban)]
    steering = Steering(
        bans=held("ban") | _bans([duties[name] for name in options.ban]),
        together=list(held("together")),
        apart=list(held("apart")),
    )
    pins = [duties[name] for name in dict.fromkeys([*pinned, *options.accept])]
    return _steered(matcher, steering, pins, list(duties.values()), options)
