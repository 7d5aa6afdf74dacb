"""Choose the terminal for a garage that was given no place: a central one that strands no trip."""

from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from runcut.schemas.config.options import SolveOptions
from runcut.schemas.config.rules import Rules
from runcut.schemas.config.units import seconds
from runcut.schemas.tables.timetable import Deadheads, Trips
from runcut.solver.budget import Budget
from runcut.solver.columns import Flags, Ints
from runcut.solver.rules.compiled import NEVER
from runcut.solver.vehicles.scheduling import least_unreached
from runcut.tasks.blocks.stage import Cutting, cut_blocks
from runcut.tasks.blocks.through_runs import with_through_runs
from runcut.tasks.deadheads.assumed_garages import Terminal, with_places
from runcut.tasks.generate_columns.problem import method_of, problem_of
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.next_availables.stage import next_availables
from runcut.tasks.prepare_work.impossible import set_aside
from runcut.tasks.work.arrays import travel_matrix, trip_records
from runcut.tasks.work.block_day import in_pieces
from runcut.tasks.work.day import Day
from runcut.tasks.work.single_row_duties import fit_alone

_MOST_TERMINALS = 12
# Terminals times trips: for short searches, and for the flows that only rank the terminals.
_MOST_SEARCHED = 3_000
_MOST_RANKED = 200_000


def with_all_garages(lake: Lake, day: Day, cutting: Cutting | None) -> Day:
    """`cutting` is None where drivers keep their buses."""
    if not day.sites.hosts:
        return day
    # The choice must be the same for every command, so it may not know of limits or pins.
    free = replace(day, rules=day.rules.model_copy(update={"limits": {}}))
    chosen = lake.stage("garage_choice", _choose, free, cutting).facts
    terminals = {garage: Terminal(*terminal) for garage, terminal in chosen.items()}
    return replace(
        day, dead_running=lake.stage("assumed_garages", with_places, day.dead_running, terminals)
    )


def _choose(day: Day, cutting: Cutting | None) -> Output:
    chosen = {}
    for garage in (garage for garage, host in day.sites.hosts.items() if host is None):
        with TemporaryDirectory() as folder:
            chosen[garage] = _Trial(Path(folder), day, garage, cutting).best()
    return Output({}, facts=chosen)


class _Trial:
    """One garage's trips, tried from one terminal after another."""

    def __init__(self, folder: Path, day: Day, garage: str, cutting: Cutting | None) -> None:
        self.folder = folder
        self.whole = day
        self.garage = garage
        self.cutting = cutting
        self.trips = day.trips.filter(pl.col("garage").fill_null(garage) == garage)
        tables = day.timetable.tables() | {Trips: self.trips}
        self.timetable = Output(tables).write(folder / "timetable")
        self.lake = Lake(folder / "lake")

    def best(self) -> Terminal:
        terminals = _terminals(
            self.trips, self.whole.dead_running.read(Deadheads), self.whole.rules
        )
        searches = _MOST_SEARCHED // self.trips.height
        stranded: dict[str, int] = {}
        for terminal in terminals[: searches if searches > 1 else None] if terminals[1:] else ():
            stranded[terminal] = self._stranded(terminal, searches > 1)
            if not stranded[terminal]:
                break
        best = min(stranded, key=stranded.__getitem__, default=terminals[0])
        return Terminal(best, is_most_central=best == terminals[0])

    def _day_at(self, terminal: str) -> Day:
        known = self.whole.dead_running
        output = with_places(known, {self.garage: Terminal(terminal, False)})
        output.facts["garages"] = [self.garage]
        stage: Stage = output.write(self.folder / f"at{len(list(self.folder.iterdir()))}")
        return Day(self.timetable, stage, self.whole.rules)

    def _stranded(self, terminal: str, may_search: bool) -> int:
        """The trips that it loses. With no search, all of them unless each can be a duty alone."""
        day = self._day_at(terminal)
        too_long = _trips_in(day, ~fit_alone(day, from_anywhere=True))
        if may_search and self.cutting:
            day = in_pieces(day, cut_blocks(self.lake, day, self.cutting, {}))
            too_long = {trip for trip in too_long if len(day.parts[trip]) == 1}
        elif may_search:
            day = with_through_runs(day, [])
        if not _trips_in(day, ~fit_alone(day)) - too_long:
            return 0
        return len(self._left_over(day) - too_long) if may_search else self.trips.height

    def _left_over(self, day: Day) -> set[str]:
        """After a short search, which stops on rounds so that it always ends the same."""
        options = SolveOptions()
        budget = Budget(rounds=min(1000, max(100, 10_000 // self.trips.height)))
        links = next_availables(self.lake, day, options)
        possible = set_aside(day)
        left = list(possible.impossible)
        if possible.work.height:
            method = method_of(possible, problem_of(possible, links, options), options, budget)
            method.partition(method.generate())
            left += possible.work["row_id"].gather(method.search.best.uncovered).to_list()
        return _trips_in(day, day.work["row_id"].is_in(left).to_numpy())


def _trips_in(day: Day, rows: Flags) -> set[str]:
    chosen = day.work.filter(rows).iter_rows(named=True)
    return {step["trip_id"] for row in chosen for step in day.steps_of(row) if step["trip_id"]}


def _terminals(trips: pl.DataFrame, deadheads: pl.DataFrame, rules: Rules) -> list[str]:
    """Those worth trying: in turn, the next most central and the next with the best reach."""
    ids = sorted({*trips["start_place"], *trips["end_place"]})
    travel = travel_matrix(deadheads, ids).astype(np.int64)
    rows = trip_records(trips, ids)

    def reach(terminal: int) -> tuple[int, int]:
        """The trips that no bus from it can run and get back, and then the longest outing."""
        out = travel[terminal, rows["origin"]]
        home = travel[rows["destination"], terminal]
        rows["pull_out"] = out
        rows["pull_in"] = home
        longest = (out + rows["end"] - rows["start"] + home).max()
        return least_unreached(rows, travel, seconds(rules.duty.min_layover)), longest

    by_centrality = _by_centrality(rows, travel).tolist()
    by_reach = sorted(by_centrality[: max(2, _MOST_RANKED // len(rows))], key=reach)
    in_turn = dict.fromkeys(chain.from_iterable(zip(by_centrality, by_reach, strict=False)))
    return [ids[terminal] for terminal in in_turn][:_MOST_TERMINALS]


def _by_centrality(rows: Ints, travel: Ints) -> Ints:
    """First the terminals that reach the most trips' ends, and of those, with least running."""
    trip_ends = np.bincount(np.append(rows["origin"], rows["destination"]), minlength=len(travel))
    round_trip = travel + travel.T
    is_cut_off = round_trip >= NEVER
    return np.lexsort((np.where(is_cut_off, 0, round_trip) @ trip_ends, is_cut_off @ trip_ends))
