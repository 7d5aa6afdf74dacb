"""The fifth stage: choose the duties, and write them out as events."""

from typing import Any

import numpy as np
import polars as pl

from runcut.schemas.schedule import DutyColumns, DutyEvents, SearchProgress, Uncovered
from runcut.schemas.table import Tables
from runcut.solver.columns import Columns
from runcut.solver.measures import in_cheapest_class
from runcut.solver.search import Search
from runcut.tasks.day import Day
from runcut.tasks.duties.generate import Generated
from runcut.tasks.duties.pool import pool_table
from runcut.tasks.duties.records import method_tables
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Output
from runcut.tasks.run import Run
from runcut.tasks.solve.events import Speller
from runcut.tasks.solve.uncovered import uncovered_rows


def partition(run: Run, day: Day, generated: Generated) -> Stage:
    method, search = generated.method, generated.method.search
    method.partition()
    run.tell(method.notes)
    if len(day.classes) > 1:
        search.best = search.best._replace(
            duties=in_cheapest_class(search.problem, search.best.duties)
        )
    search.enter("done")

    best = search.best
    duties, duty_ids, events = _in_order(day, best.duties)
    tables: Tables = {
        DutyEvents: events,
        Uncovered: Uncovered.from_rows(uncovered_rows(day, search)),
        DutyColumns: pool_table(day, method.pool, duties, duty_ids),
        **method_tables(day, method, duties, duty_ids),
        SearchProgress: pl.DataFrame(run.progress, infer_schema_length=None),
    }
    facts = {
        "cost": best.cost,
        "types": {
            id_: day.classes[at][1] for id_, at in zip(duty_ids, duties.duty_class, strict=True)
        },
        "lower_bound": search.lower_bound,
        "lp_value": search.lp_value,
        "lp_integral": search.lp_integral,
        "stop_reason": search.stop_reason,
        "details": method.details | _duty_bounds(search),
    }
    return run.keep("schedule", Output(tables, facts=facts))


def _duty_bounds(search: Search) -> dict[str, Any]:
    if search.lower_bound is None or search.lower_bound > search.best.cost:
        return {}
    counts = search.proof.duties_within(search.best.cost)
    return {"least_duties": search.proof.least_duties, "optimal_duties": counts}


def _in_order(day: Day, duties: Columns) -> tuple[Columns, list[str], pl.DataFrame]:
    """The duties in order of sign-on, their IDs, and their events."""
    trips, spellers = day.work.to_dicts(), [Speller(day, garage) for garage, _ in day.classes]
    spelt = [
        spellers[duties.duty_class[duty]].events(
            [trips[row] for row in duties.rows_of(duty)],
            duties.after_split[duties.first[duty] : duties.first[duty + 1]].tolist(),
        )
        for duty in range(duties.size)
    ]
    order = np.lexsort((duties.heads, np.array([events[0].start_s for events in spelt])))
    digits = max(3, len(str(duties.size)))
    duty_ids = [f"D{number:0{digits}}" for number in range(1, duties.size + 1)]
    rows = (
        (duty_id, sequence, *event)
        for duty_id, duty in zip(duty_ids, order, strict=True)
        for sequence, event in enumerate(spelt[duty], 1)
    )
    return duties.take(order), duty_ids, DutyEvents.from_rows(rows)
