"""A schedule's headline figures."""

import polars as pl

from runcut.schemas.manifest import Figures
from runcut.schemas.timetable import LeftOut
from runcut.tasks.day import Day
from runcut.tasks.publish.buses import with_buses


def figures_of(day: Day, duties: pl.DataFrame, events: pl.DataFrame) -> Figures:
    def minutes(column: str) -> float:
        return sum(duties[column]) / 60

    pay, paid = day.rules.cost, sum(duties["paid_min"])
    platform = minutes("work_s") - minutes("sign_s")
    return Figures(
        trips=day.trips.height,
        duties=duties.height,
        uncovered=day.trips.height - sum(duties["trips"]),
        left_out=day.timetable.read(LeftOut).height,
        buses=with_buses(duties, events)["bus"].drop_nulls().n_unique(),
        revenue_hours=minutes("trip_s") / 60,
        platform_hours=platform / 60,
        paid_hours=paid / 60,
        pay_to_platform=paid / platform if platform else None,
        overheads={
            "idle": minutes("idle_s"),
            "dead_running": minutes("dead_running_s") * (1 + pay.per_deadhead_minute),
            "sign_on_and_off": minutes("sign_s"),
            "make_up": minutes("make_up_s"),
            "overtime": minutes("overtime_s") * pay.overtime_premium,
            "per_duty": duties.height * pay.per_duty,
        },
    )
