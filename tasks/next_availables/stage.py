"""The third stage: the next-availables table of the whole timetable."""

from dataclasses import replace

import numpy as np
import polars as pl

from runcut.schemas.config.options import MethodOptions
from runcut.schemas.config.units import seconds
from runcut.schemas.tables.timetable import FirstAvailables, NextAvailables
from runcut.solver.model.problem import onward_rows
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.next_availables.by_route import RankingByRoute
from runcut.tasks.next_availables.ranking import BY_START, DEPTH, Ranking
from runcut.tasks.runtime.references import LinksRef, WorkRef
from runcut.tasks.work.arrays import DayArrays
from runcut.tasks.work.day import Day
from runcut.tasks.work.route_arrays import route_groups
from runcut.tasks.work.steering import Steering
from runcut.tasks.work.stored_day import load_day

_MOST_BREAKS = 4  # Each length of break adds a range of links to every trip.
# Where any long wait is a split, ranges begin at these multiples of min_split, to vary its length.
_SPLIT_MULTIPLES = (1, 4 / 3, 5 / 3)
# Under piece rules a gap of any length may be the best. Ranges begin this many minutes after the
# shortest, closer together where most gaps are.
_LONGER_GAPS = (15, 30, 50, 75, 105, 140, 180, 230, 290)


def _least_gap(day: Day) -> int | None:
    """The least wait between two pieces, or None if there are no rules on pieces."""
    types = day.types.values()
    if not (day.changes_buses and any(rules.limits_pieces for rules in types)):
        return None
    return seconds(day.rules.blocks.min_change) + min(seconds(each.duty.min_gap) for each in types)


def _wait_thresholds(day: Day) -> tuple[int, ...]:
    """The waits, in seconds, at which a link gains something: a break, unpaid time or a split."""
    rules = day.rules
    waits = rules.break_lengths()
    if len(waits) > _MOST_BREAKS:  # The shortest, and the longest few.
        waits = [waits[0], *waits[1 - _MOST_BREAKS :]]
    if rules.unpaid_breaks:  # A longer break then saves more pay.
        waits.append(2 * waits[-1])
    if rules.duty.splits_in_field and any(each.duty.max_splits for each in day.types.values()):
        waits += [rules.duty.min_split * multiple for multiple in _SPLIT_MULTIPLES]
    if (least := _least_gap(day)) is not None:
        waits += [least / 60 + minutes for minutes in _LONGER_GAPS]
    return tuple(sorted({max(seconds(wait), 1) for wait in waits}))


def ranking_of(arrays: DayArrays, options: MethodOptions) -> Ranking:
    day = arrays.day
    compiled = arrays.rules
    may_split = any(rules.max_splits for _, rules in arrays.classes)
    ranking = Ranking(
        arrays.trips,
        arrays.travel,
        garage=arrays.places.index(day.garages[0]),
        min_layover=compiled.min_layover,
        split=compiled.sign_off + compiled.min_split + compiled.sign_on if may_split else None,
        onward=onward_rows(arrays.trips),
        breaks=_wait_thresholds(day),
        least_gap=_least_gap(day) or 0,
    )
    if options.depth or options.method in ("first-available", "modified"):
        return replace(ranking, weight=BY_START, depth=max(DEPTH, options.depth or 0))
    if not (day.rules.minds_routes or arrays.has_vehicle_types):
        return ranking
    change = seconds(max(rules.per_route_change for _, rules in arrays.classes))
    return RankingByRoute(**vars(ranking), change_s=change, route_groups=route_groups(day))


def _make(ranking: Ranking, row_ids: list[str]) -> Output:
    everything = np.arange(len(row_ids), dtype=np.int32)
    ids = pl.Series(row_ids)
    ranked = pl.DataFrame(ranking.table(everything, everything))
    links = ranked.with_columns(trip_id=ids[ranked["trip"]], next_trip_id=ids[ranked["successor"]])
    firsts = {"trip_id": ids}
    for kind, rows in ranking.firsts(everything)._asdict().items():
        firsts[kind] = ids.gather(pl.Series(rows).replace(-1, None))
    tables = {NextAvailables: links, FirstAvailables: pl.DataFrame(firsts)}
    return Output(tables, facts={"links": links.height})


def next_availables(lake: Lake, day: Day, options: MethodOptions) -> Stage:
    ranking = ranking_of(DayArrays(day), options)
    return lake.stage("next_availables", _make, ranking, day.work["row_id"].to_list())


def compute_next_availables(work: WorkRef, options: MethodOptions) -> LinksRef:
    """Of all the day's rows, the pinned and the impossible ones too."""
    day = load_day(work.path)
    if day.work.height < day.all_work.height or day.steering != Steering():
        day = replace(day, steering=Steering(), impossible={})
    stage = next_availables(Lake(work.lake), day, options)
    return LinksRef(path=stage.path, links=stage.facts["links"])
