import polars as pl
import pytest
from helpers import day_of, plan
from samples import SIGNING, TRAVEL, TRIPS

from runcut import AuditError
from runcut.tasks.audit.schedule import audit
from runcut.tasks.work.events import EventBuilder

RULES = {"duty": SIGNING | {"min_break": 30}, "cost": {"per_duty": 1000}}


def changed(kind, **values):
    hit = pl.col("kind") == kind
    return lambda events: events.with_columns(
        pl.when(hit).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


@pytest.mark.parametrize(
    ("tamper", "rule"),
    [
        (lambda events: events.filter(pl.col("trip_id").ne_missing("t1")), "cover"),
        (lambda events: pl.concat([events, events.with_columns(duty_id=pl.lit("X"))]), "repeated"),
        (lambda events: events.filter(pl.col("kind") != "meal_break"), "order"),
        (lambda events: events.filter(pl.col("kind") != "sign_off"), "order"),
        (changed("trip", end_s=pl.col("end_s") - 60), "timetable"),
        (changed("deadhead", end_place=pl.lit("B")), "dead_running"),
        (changed("meal_break", end_place=pl.lit("A")), "order"),
        (changed("meal_break", start_s=pl.col("end_s") - 60), "min_break"),
        (changed("sign_on", start_s=pl.col("start_s") + 60), "sign_on"),
    ],
)
def test_tampering_is_found(tamper, rule, tmp_path):
    day, events = day_of(tmp_path, TRIPS, RULES, TRAVEL), plan(TRIPS, RULES, TRAVEL).duty_events
    assert audit(day, events, [])[1] == []
    assert rule in {fault.rule for fault in audit(day, tamper(events), [])[1]}


def test_a_schedule_that_fails_is_not_published(lake, monkeypatch):
    build = EventBuilder.events
    monkeypatch.setattr(EventBuilder, "events", lambda *duty: build(*duty)[:-1])
    with pytest.raises(AuditError, match="D001: it does not run from sign-on to sign-off"):
        plan(TRIPS, RULES, TRAVEL, lake=lake)
    assert not list(lake.glob("versions/*"))
