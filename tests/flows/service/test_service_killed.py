"""The service is killed in each stage in turn, and started again each time."""

import signal

import pytest
from helpers import cli, eventually, query, trips_of
from serving import Service

pytestmark = pytest.mark.soak

STAGES = [
    *("ingest", "prepare work", "next availables", "generate columns", "filter columns", "solve"),
    *("audit", "before the events", "publish", "report", "record arrival", "page"),
]
# The long trip fits no duty, so that each timetable must raise an alert.
ENDS = {"a.csv": 420, "b.csv": 430, "c.csv": 440}


@pytest.fixture
def service(tmp_path):
    service = Service(tmp_path)
    yield service
    service.kill()


def drop(service, name):
    trips_of((360, ENDS[name]), (500, 1000)).write_csv(service.inbox / name)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM], ids=lambda each: each.name)
def test_every_timetable_is_planned_once_and_nothing_is_lost_or_torn(number, service):
    drop(service, "a.csv")
    for turn, stage in enumerate(STAGES):
        if stage in ("publish", "page"):  # The others are past it.
            drop(service, "b.csv" if stage == "publish" else "c.csv")
        service.hold_at(stage)
        service.start()
        service.wait_until_held()
        service.kill(number, with_children=number == signal.SIGTERM or turn % 2 == 0)
        assert cli("verify", "--lake", service.lake.root).status == 0

    service.start()
    lake, api = service.lake, service.api
    eventually(lambda: service.is_idle and len(list(lake.root.glob("reports/*.html"))) == 3)
    costs = [(name, 100 + end - 360) for name, end in ENDS.items()]
    assert query(lake.root, "SELECT input, cost FROM runs ORDER BY 1") == costs
    assert query(lake.root, "SELECT input, count(*) FROM arrivals GROUP BY 1 ORDER BY 1") == [
        (name, 1) for name in ENDS
    ]
    assert sorted(path.name for path in service.inbox.glob("done/*/*")) == list(ENDS)
    assert not any(service.inbox.glob("rejected/*"))
    assert cli("verify", "--lake", lake.root).status == 0
    for event in ("solution.published", "solution.incomplete", "timetable.planned"):
        heard = sorted(payload["run_id"] for payload in api.events(f"runcut.{event}"))
        assert heard == sorted(version.run_id for version in lake.versions()), event
    eventually(lambda: not api.runs("RUNNING", "PENDING", "CANCELLING"))
    assert len(api.runs("CRASHED", "CANCELLED")) >= len(STAGES)
