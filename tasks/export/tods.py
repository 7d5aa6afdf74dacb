"""A schedule in the Transit Operational Data Standard 2.1: files that lie over a GTFS feed."""

import datetime as dt
from collections import defaultdict
from typing import Any

import polars as pl

from runcut.schemas.errors import InputError
from runcut.schemas.timetable import DAY_S, Places, StopTimes
from runcut.tasks.read.clock import clock_text
from runcut.tasks.read.notes import some
from runcut.tasks.report.papers import Papers

Row = dict[str, Any]

_EMPTY_RUNS = {"pull_out": "pull-out", "pull_in": "pull-back", "deadhead": "deadhead"}
_BUS, _ADDED, _PART_WAY, _AT_END = 3, 1, 1, 2


def _time(seconds: int | None) -> str | None:
    return None if seconds is None else clock_text(seconds, with_seconds=True)


class _Export:
    def __init__(self, papers: Papers, date: dt.date) -> None:
        self.papers, self.date = papers, date
        self.files: dict[str, list[Row]] = defaultdict(list)
        # Everything new is named after the version, so that it cannot clash with the feed.
        self.prefix = papers.version.run_id
        self.places = {place["place_id"]: place for place in papers.version.read(Places).to_dicts()}
        self.garages = set(
            papers.events.filter(pl.col("kind").is_in(["sign_on", "pull_out"]))["start_place"]
        )
        self.garages |= set(papers.events.filter(kind="pull_in")["end_place"])
        self.trips = papers.trips.rows_by_key("trip_id", named=True, unique=True)
        self.terminals = {*papers.trips["start_place"], *papers.trips["end_place"]}

    def add(self, file: str, **row: Any) -> None:
        self.files[f"{file}.txt"].append(row)

    def add_stop(self, file: str, place_id: str, stop_id: str, **more: Any) -> None:
        place = self.places[place_id]
        position = {"stop_lat": place["lat"], "stop_lon": place["lon"]}
        self.add(file, stop_id=stop_id, stop_name=place["name"] or place_id, **position, **more)

    def add_ends(self, file: str, trip_id: str, *calls: tuple[str, int]) -> None:
        for sequence, (stop, at) in enumerate(calls, 1):
            times = {"arrival_time": _time(at), "departure_time": _time(at)}
            self.add(file, trip_id=trip_id, **times, stop_id=stop, stop_sequence=sequence)

    def need_positions(self, place_ids: set[str]) -> None:
        if unplaced := sorted(place for place in place_ids if self.places[place]["lat"] is None):
            raise InputError(
                f"TODS needs coordinates, and there are none for {some(unplaced)}. Plan from a "
                "GTFS feed, or a trip table with start_lat, start_lon, end_lat and end_lon, and "
                "give --garage as a stop or a position."
            )

    def base_feed(self, timezone: str) -> None:
        """A trip table has no feed to lie over, so a small one is made of it."""
        trips = self.papers.trips.with_columns(pl.col("route").fill_null("bus"))
        self.need_positions(self.terminals)
        self.add(
            "gtfs/agency",
            agency_id="agency",
            agency_name="Agency",
            agency_url="https://example.org",
            agency_timezone=timezone,
        )
        self.add(
            "gtfs/calendar_dates",
            service_id="day",
            date=f"{self.date:%Y%m%d}",
            exception_type=_ADDED,
        )
        for place in sorted(self.terminals):
            self.add_stop("gtfs/stops", place, place)
        for route in sorted(set(trips["route"])):
            self.add(
                "gtfs/routes",
                route_id=route,
                agency_id="agency",
                route_short_name=route,
                route_type=_BUS,
            )
        for trip in trips.iter_rows(named=True):
            self.add(
                "gtfs/trips", route_id=trip["route"], service_id="day", trip_id=trip["trip_id"]
            )
            ends = ((trip[f"{end}_place"], trip[f"{end}_s"]) for end in ("start", "end"))
            self.add_ends("gtfs/stop_times", trip["trip_id"], *ends)

    def garage_stop(self, place: str) -> str:
        return f"{self.prefix}-{place}"

    def supplements(self, agency: str | None) -> None:
        self.need_positions(self.garages)
        for garage in sorted(self.garages):
            self.add_stop(
                "stops_supplement", garage, self.garage_stop(garage), TODS_location_type="garage"
            )
        self.add(
            "routes_supplement",
            route_id=self.prefix,
            agency_id=agency,
            route_long_name="Dead running",
            route_type=_BUS,
        )
        self.add(
            "calendar_dates_supplement",
            service_id=self.prefix,
            date=f"{self.date:%Y%m%d}",
            exception_type=_ADDED,
        )
        if self.papers.events.filter(pl.col("start_s") < 0).height:
            eve = self.date - dt.timedelta(1)
            self.add(
                "calendar_dates_supplement",
                service_id=f"{self.prefix}-eve",
                date=f"{eve:%Y%m%d}",
                exception_type=_ADDED,
            )

    def revenue_trips(self) -> None:
        """Give each trip its bus. A departure of a frequency becomes a trip of its own."""
        version, buses = self.papers.version, dict(self.papers.events["trip_id", "bus"].rows())
        times = version.read_any(StopTimes)
        calls = times.rows_by_key("feed_trip_id", named=True)
        for trip in self.papers.trips.iter_rows(named=True):
            trip_id, template = trip["trip_id"], trip["feed_trip_id"]
            block = buses.get(trip_id) and f"{self.prefix}-{buses[trip_id]}"
            is_new = template not in (None, trip_id)
            if block or is_new:
                new = {"route_id": trip["route_id"], "service_id": self.prefix} if is_new else {}
                self.add("trips_supplement", trip_id=trip_id, block_id=block, **new)
                self.calls(trip, calls.get(template, []), is_new)

    def calls(self, trip: Row, calls: list[Row], is_new: bool) -> None:
        """A feed's dwell at a trip's ends is its old bus's layover, and would overlap our moves."""
        for call in calls:
            shift = trip["start_s"] - calls[0]["departure_s"]
            given = times = (call["arrival_s"], call["departure_s"])
            if call is calls[0] or call is calls[-1]:
                times = (call["departure_s" if call is calls[0] else "arrival_s"],) * 2
            if is_new or times != given:
                arrival, departure = (_time(at if at is None else at + shift) for at in times)
                self.add(
                    "stop_times_supplement",
                    trip_id=trip["trip_id"],
                    arrival_time=arrival,
                    departure_time=departure,
                    stop_id=call["place_id"],
                    stop_sequence=call["sequence"],
                )

    def location(self, event: Row, end: str) -> str:
        """A garage that is at a stop of the feed has an ID of its own as well."""
        kind, place = event["kind"], event[f"{end}_place"]
        at_stop = kind in ("trip", "deadhead", "pull_in" if end == "start" else "pull_out")
        at_stop |= kind == "meal_break" and place in self.terminals
        return place if at_stop or place not in self.garages else self.garage_stop(place)

    def mid_trip(self, event: Row, end: str) -> int:
        trip = self.trips.get(event["trip_id"], event)
        return _AT_END if trip[f"{end}_s"] == event[f"{end}_s"] else _PART_WAY

    def runs(self) -> None:
        for duty, events in self.papers.events_by_duty.items():
            here = self.garage_stop(events[0]["start_place"])
            for event in events:
                if event["kind"] == "wait":
                    continue
                origin, destination = (self.location(event, end) for end in ("start", "end"))
                # The lake leaves out moves of no length, but a run must go from stop to stop.
                if here != origin:
                    kind = "travel" if self.papers.has_blocks else "deadhead"
                    move = event | {"kind": kind, "trip_id": None, "end_s": event["start_s"]}
                    self.run_event(duty, move, here, origin)
                self.run_event(duty, event, origin, destination)
                here = destination

    def run_event(self, duty: str, event: Row, origin: str, destination: str) -> None:
        service, start, end = self.prefix, event["start_s"], event["end_s"]
        if start < 0:  # GTFS has no negative times, so this goes on the day before's clock.
            service, start, end = f"{service}-eve", start + DAY_S, end + DAY_S
        kind, trip_id, sequence = (
            event["kind"],
            event["trip_id"],
            len(self.files["run_events.txt"]) + 1,
        )
        driving = kind == "trip" or kind in _EMPTY_RUNS
        block = f"{self.prefix}-{event['bus']}" if driving else None
        if kind in _EMPTY_RUNS and end > start:
            trip_id = f"{self.prefix}-{duty}-{event['sequence']}"
            self.add(
                "trips_supplement",
                trip_id=trip_id,
                block_id=block,
                route_id=self.prefix,
                service_id=service,
                TODS_trip_type=_EMPTY_RUNS[kind],
            )
            self.add_ends("stop_times_supplement", trip_id, (origin, start), (destination, end))
        self.add(
            "run_events",
            service_id=service,
            run_id=duty,
            event_sequence=sequence,
            piece_id=f"{duty}-{event['part']}" if event["bus"] else None,
            block_id=block,
            job_type="Operator",
            event_type=kind,
            trip_id=trip_id,
            start_location=origin,
            start_time=_time(start),
            start_mid_trip=self.mid_trip(event, "start") if trip_id else None,
            end_location=destination,
            end_time=_time(end),
            end_mid_trip=self.mid_trip(event, "end") if trip_id else None,
        )


def tods_files(papers: Papers, date: dt.date | None, timezone: str) -> dict[str, bytes]:
    date = date or papers.version.manifest.service_date
    if date is None:
        raise InputError("TODS needs the day that the duties are for. Give --date.")
    export, from_feed = _Export(papers, date), papers.version.has(StopTimes)
    if not from_feed:
        export.base_feed(timezone)
    export.supplements(papers.trips["agency_id"][0] if from_feed else "agency")
    export.revenue_trips()
    export.runs()
    return {
        name: pl.DataFrame(rows, infer_schema_length=None).write_csv().encode()
        for name, rows in export.files.items()
        if rows
    }
