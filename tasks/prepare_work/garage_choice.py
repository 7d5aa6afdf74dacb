"""Choose the terminal for a garage that was given no place: a central one that strands no trip.

A trip is *stranded* if no legal duty from that terminal is found for it, though it would fit in a
duty with the garage at its ends.
"""

from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
import polars as pl

from runcut.schemas.config.options import SolveOptions
from runcut.schemas.config.units import seconds
from runcut.schemas.tables.timetable import Trips
from runcut.solver.budget import Budget
from runcut.solver.columns import Ints
from runcut.solver.rules.compiled import NEVER
from runcut.solver.vehicles.scheduling import least_unreached
from runcut.tasks.blocks.stage import BlockInputs, grouped_into_rows
from runcut.tasks.deadheads.assumed_garages import Terminal, with_assumed_garages
from runcut.tasks.generate_columns.problem import method_of, problem_of
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.next_availables.stage import next_availables
from runcut.tasks.prepare_work.impossible import set_aside
from runcut.tasks.work.arrays import row_records, travel_matrix
from runcut.tasks.work.day import Day
from runcut.tasks.work.single_row_duties import illegal_alone

# These keep the choice quick. The last two are budgets of terminals times trips.
_MOST_TERMINALS = 12
_MOST_SEARCHED = 3_000  # For a short search from each terminal.
_MOST_RANKED = 200_000  # For a matching of trips to buses from each, which only ranks them.


def with_all_garages(lake: Lake, day: Day, blocks: BlockInputs | None) -> Day:
    """The day with dead running for every garage. `blocks` is None where drivers keep buses."""
    if not day.locations.hosts:
        return day
    # The choice must be the same for every command, so it may not know of limits or pins. Nor do
    # the prices of buses and routes bear on it, and its searches are quicker without them.
    cost = day.rules.cost.model_copy(update={"per_bus": 0, "per_route_change": 0})
    free = replace(day, rules=day.rules.model_copy(update={"limits": {}, "cost": cost}))
    chosen = lake.stage("garage_choice", _choose, free, blocks).facts
    terminals = {garage: Terminal(*terminal) for garage, terminal in chosen.items()}
    dead_running = lake.stage("assumed_garages", with_assumed_garages, day.dead_running, terminals)
    return replace(day, dead_running=dead_running)


def _choose(day: Day, blocks: BlockInputs | None) -> Output:
    chosen = {}
    for garage, terminal in day.locations.hosts.items():
        if terminal is None:
            with TemporaryDirectory() as folder:
                chosen[garage] = _GarageTrial(Path(folder), day, garage, blocks).best()
    return Output({}, facts=chosen)


class _GarageTrial:
    """One garage's trips, tried from one terminal after another."""

    def __init__(self, folder: Path, day: Day, garage: str, blocks: BlockInputs | None) -> None:
        self.folder = folder
        self.whole_day = day
        self.garage = garage
        self.blocks = blocks
        self.trips = day.trips.filter(pl.col("garage").fill_null(garage) == garage)
        tables = day.timetable.tables() | {Trips: self.trips}
        self.timetable = Output(tables).write(folder / "timetable")
        self.lake = Lake(folder / "lake")

    def best(self) -> Terminal:
        terminals = _terminals(self.trips, self.whole_day)
        if len(terminals) == 1:
            return Terminal(terminals[0], is_most_central=True)
        searches = _MOST_SEARCHED // self.trips.height
        may_search = searches > 1
        stranded: dict[str, int] = {}
        for terminal in terminals[:searches] if may_search else terminals:
            stranded[terminal] = self._stranded(terminal, may_search)
            if not stranded[terminal]:
                break
        best = min(stranded, key=stranded.__getitem__)
        return Terminal(best, is_most_central=best == terminals[0])

    def _day_at(self, terminal: str) -> Day:
        output = with_assumed_garages(
            self.whole_day.dead_running, {self.garage: Terminal(terminal, False)}
        )
        output.facts["garages"] = [self.garage]
        dead_running = output.write(Path(mkdtemp(dir=self.folder)))
        return Day(self.timetable, dead_running, self.whole_day.rules)

    def _stranded(self, terminal: str, may_search: bool) -> int:
        """How many trips it strands. With no search: all, unless each can be a duty alone."""
        day = self._day_at(terminal)
        too_long = day.trips_in(illegal_alone(day, from_anywhere=True))
        if may_search:
            day = grouped_into_rows(self.lake, day, self.blocks, {}, [])
            # A trip that relief points cut into parts may fit after all.
            too_long = {trip for trip in too_long if len(day.parts[trip]) == 1}
        if not day.trips_in(illegal_alone(day)) - too_long:
            return 0
        return len(self._left_over(day) - too_long) if may_search else self.trips.height

    def _left_over(self, day: Day) -> set[str]:
        """The trips that a short search leaves. It stops on rounds, so it always ends the same."""
        options = SolveOptions()
        # Rounds take longer with more trips, so there are fewer of them.
        budget = Budget(rounds=min(1000, max(100, 10_000 // self.trips.height)))
        links = next_availables(self.lake, day, options)
        possible = set_aside(day)
        left = list(possible.impossible)
        if possible.work.height:
            method = method_of(possible, problem_of(possible, links, options), options, budget)
            method.partition(method.generate())
            left += possible.work["row_id"].gather(method.search.best.uncovered).to_list()
        return day.trips_in(left)


def _terminals(trips: pl.DataFrame, day: Day) -> list[str]:
    """Those worth trying: by turns, the next most central and the next that reaches most trips."""
    ids = sorted({*trips["start_place"], *trips["end_place"]})
    travel = travel_matrix(day.deadheads, ids).astype(np.int64)
    rows = row_records(trips, ids)
    rows["recovery"] = seconds(day.rules.duty.min_layover)

    def reach(terminal: int) -> tuple[int, int]:
        """How many trips no bus from here can run and return from; then the longest round trip."""
        rows["pull_out"] = out = travel[terminal, rows["origin"]]
        rows["pull_in"] = back = travel[rows["destination"], terminal]
        longest = (out + rows["end"] - rows["start"] + back).max()
        return least_unreached(rows, travel), longest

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
