"""The audit as a stage: nothing is published that has not passed it."""

import math

import polars as pl

from runcut.schemas.errors import AuditError
from runcut.schemas.tables.schedule import BusOutings, Duties, DutyEvents, Uncovered
from runcut.schemas.tables.steering import Violations
from runcut.schemas.tables.table import Tables
from runcut.tasks.audit.buses import bus_faults, bus_limit_faults, fleet_cost
from runcut.tasks.audit.figures import figures_of
from runcut.tasks.audit.limits import limit_faults
from runcut.tasks.audit.outcome import outcome_of
from runcut.tasks.audit.schedule import audit
from runcut.tasks.audit.steering import steering_faults
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.runtime.references import AuditRef, ScheduleRef, WorkRef
from runcut.tasks.work.stored_day import load_day

_TOLERANCE = 1e-6  # The solver and the audit add up the same costs in different orders.


def audit_schedule(work: WorkRef, schedule: ScheduleRef) -> AuditRef:
    day = load_day(work.path)
    events = schedule.stage.read(DutyEvents)
    uncovered = schedule.stage.read(Uncovered)["trip_id"].to_list()
    duties, violations = audit(day, events, uncovered, schedule.duty_classes)
    rows = events.group_by("duty_id").agg(pl.coalesce("piece_id", "trip_id").drop_nulls())
    violations += steering_faults(day.steering, dict(rows.rows()))
    outings = schedule.stage.read(BusOutings)
    violations += bus_faults(day, events, outings)
    unmet = [*limit_faults(day, duties), *bus_limit_faults(day, outings)]
    faults = [f"{fault.duty_id or 'schedule'}: {fault.text}" for fault in violations]
    cost = math.fsum(duty["cost"] for duty in duties) + fleet_cost(day, outings)
    if schedule.cost is None or not math.isclose(cost, schedule.cost, abs_tol=_TOLERANCE):
        faults.append(f"the solver's cost is {schedule.cost} and the audit's is {cost}")
    bound = None if unmet else schedule.lower_bound
    if bound is not None and bound > cost + _TOLERANCE * max(1, cost):
        faults.append(f"the lower bound of {bound} is above the cost of {cost}")
    if faults:
        raise AuditError(
            "The schedule failed the audit and was not published. This is a fault in runcut.\n"
            + "\n".join([*faults[:10], f"Its tables are in {schedule.path}"])
        )

    tables: Tables = {Duties: pl.DataFrame(duties, schema=Duties.create_empty().schema)}
    notes = []
    details = dict(schedule.details)
    if unmet:
        tables[Violations] = Violations.from_rows(unmet)
        is_proven = schedule.limits_are_too_tight
        verdict = "No schedule meets" if is_proven else "The search found no schedule that meets"
        notes.append(f"{verdict} all the limits. This schedule is the nearest that was found.")
    if uncovered:  # The bound then holds only for the covered trips, and is named so.
        if bound is not None and cost:
            details |= {"covered_bound": bound, "covered_gap": max(0, 1 - bound / cost)}
        bound = None
    solved = schedule.model_copy(update={"lower_bound": bound})
    return AuditRef(
        path=write_stage(schedule.path.with_name("audit"), Output(tables)),
        notes=notes,
        solution=schedule,
        outcome=outcome_of(solved, cost, is_whole=not (unmet or uncovered)),
        details=details,
        figures=figures_of(day, duties, events, outings, uncovered),
        work=work.path,
    )
