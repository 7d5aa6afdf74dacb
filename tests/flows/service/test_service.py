"""`runcut serve`, with a real Prefect server. The tests share it, and run in order."""

import functools
import os
import signal
import socket
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import pytest
from feeds import write_feed
from helpers import cli_process, eventually, query, trips_of
from serving import RULES, Service

from runcut.flows.runtime.events import lake_id
from runcut.tasks.inbox.tickets import claim

pytestmark = [pytest.mark.soak, pytest.mark.xdist_group("service")]

SCHEDULE = """
[schedule.poll]
cron = "* * * * *"
timezone = "Asia/Kathmandu"
timetable = "http://127.0.0.1:{port}/feed.zip"
"""


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    home = tmp_path_factory.mktemp("project")
    write_feed(home / "feed.zip")
    site = ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=home)
    )
    threading.Thread(target=site.serve_forever, daemon=True).start()
    service = Service(home, SCHEDULE.format(port=site.server_port))
    lake, inbox = service.lake, service.inbox

    # While the service was down, a file arrived, an event was lost, and the power failed.
    for name in ("forgotten.csv", "damaged.csv"):
        trips_of((360, 400), (400, 900)).write_csv(inbox / name)
    claim(lake, inbox / "forgotten.csv").update(ingested=True)
    (claim(lake, inbox / "damaged.csv").folder / "state.json").write_text("")
    (inbox / "bad.csv").write_text("trip_id,start_time,end_time\n1,soon,8:00")
    try:
        service.start()
        yield service
    finally:
        service.kill()
        site.shutdown()


def drop(service, name, end):
    trips_of((360, 420), (430, end)).write_csv(service.inbox / name)


def reason_for(service, name):
    (reason,) = eventually(lambda: list(service.inbox.glob(f"rejected/*/{name}.reason.txt")))
    assert reason.with_name(name).exists()
    return reason.read_text()


def test_a_lost_event_is_caught_up_and_uncovered_trips_raise_one(service):
    (version,) = eventually(lambda: service.versions_of("forgotten.csv"))
    (alert,) = eventually(lambda: service.api.events("runcut.solution.incomplete"))
    assert (alert["run_id"], alert["uncovered"]) == (version.run_id, 1)


def test_a_damaged_ticket_is_set_aside_by_name(service):
    assert "state.json is damaged" in reason_for(service, "damaged.csv")


def test_a_bad_file_is_set_aside_with_one_message(service):
    api = service.api
    assert reason_for(service, "bad.csv").startswith("bad.csv, row 2, column start_time: 'soon'")
    eventually(lambda: "bad.csv" in str(api.events("runcut.timetable.rejected")))
    assert "'soon'" in eventually(lambda: api.events("runcut.run.failed"))[0]["error"]
    (run,) = eventually(lambda: api.runs("FAILED"))
    logs = eventually(lambda: api.all("logs", logs={"flow_run_id": {"any_": [run["id"]]}}))
    assert "Traceback" not in str(logs) + (service.lake.root / "serve.log").read_text()


def test_a_schedule_fires_and_polls_its_feed(service):
    (version,) = eventually(lambda: service.versions_of("feed.zip"))
    assert version.manifest.figures.trips == 2
    (deployment,) = (each for each in service.api.all("deployments") if each["schedules"])
    (schedule,) = deployment["schedules"]
    assert schedule["schedule"]["timezone"] == "Asia/Kathmandu"
    # It would go on making its plan the latest.
    service.api.request("DELETE", f"deployments/{deployment['id']}/schedules/{schedule['id']}")
    eventually(lambda: service.is_idle and not service.api.runs("SCHEDULED", "PENDING", "RUNNING"))


def test_a_dropped_file_is_published_and_reported_through_the_triggers(service):
    drop(service, "monday.csv", 490)
    (version,) = eventually(lambda: service.versions_of("monday.csv"))
    assert version.manifest.outcome.cost == 230
    eventually(service.lake.report_path(version.run_id).exists)

    api = service.api
    runs = [run for run in api.all("flow_runs") if run["name"] == "monday.csv"]
    assert [run["created_by"]["type"] for run in runs] == ["AUTOMATION"] * 3
    assert len({run["flow_id"] for run in runs}) == 3
    key = f"garage-any-day-{lake_id(service.lake.root)}"
    history = api.all("artifacts", artifacts={"key": {"any_": [f"summary-{key}"]}})
    assert len(history) == 2  # With that of forgotten.csv.
    latest = {each["key"]: each["data"] for each in api.all("artifacts/latest")}
    assert "230.0 paid minutes" in latest[f"summary-{key}"]
    assert "D001" in latest[f"duties-{key}"]
    done = {"text": {"query": '"done: best cost 230.0"'}}
    eventually(lambda: "done: best cost 230.0" in str(api.all("logs", logs=done)))
    assert "<html" in httpx.get(service.ui, trust_env=False, follow_redirects=True).text.lower()


def test_a_timetable_that_comes_back_makes_no_second_version_and_is_the_latest(service):
    for name, end in (("tuesday.csv", 500), ("again.csv", 490)):
        drop(service, name, end)
        eventually(lambda: service.is_idle)
    (monday,) = service.versions_of("monday.csv")
    assert service.versions_of("again.csv") == []
    assert service.lake.find("latest") == monday
    assert query(service.lake.root, "SELECT input FROM latest_plan") == [("monday.csv",)]
    planned = service.api.events("runcut.timetable.planned")[0]
    assert (planned["file"], planned["run_id"]) == ("again.csv", monday.run_id)


def test_a_latin_1_name_and_a_relative_link_are_planned(service):
    (service.inbox / os.fsdecode(b"caf\xe9.csv")).write_text(
        trips_of((360, 420), (430, 510)).write_csv()
    )
    trips_of((360, 420), (430, 520)).write_csv(service.home / "elsewhere.csv")
    (service.inbox / "link.csv").symlink_to("../../elsewhere.csv")
    eventually(lambda: service.is_idle)
    sql = "SELECT input, cost FROM runs WHERE cost > 240 ORDER BY cost LIMIT 2"
    assert query(service.lake.root, sql) == [("café.csv", 250), ("link.csv", 260)]
    assert (service.home / "elsewhere.csv").exists()


def test_timetables_wait_while_the_rules_have_a_typo(service):
    (service.home / "rules.toml").write_text(RULES.replace("max_work", "max_wrok"))
    drop(service, "patient.csv", 530)
    eventually(lambda: "patient.csv is waiting" in service.said)
    assert "rules.toml, line 2: unknown key 'max_wrok'" in service.said
    (service.home / "rules.toml").write_text(RULES)
    (version,) = eventually(lambda: service.versions_of("patient.csv"))
    assert version.manifest.outcome.cost == 270
    eventually(lambda: service.is_idle)


def test_a_cancelled_solve_is_set_aside(service):
    service.hold_at("solve")
    drop(service, "unwanted.csv", 540)
    service.wait_until_held()
    (run,) = (run for run in service.api.runs("RUNNING") if run["name"] == "unwanted.csv")
    service.api.post(f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLING"})
    assert "cancelled in Prefect" in reason_for(service, "unwanted.csv")
    drop(service, "wanted.csv", 550)
    eventually(lambda: service.versions_of("wanted.csv"))
    assert service.versions_of("unwanted.csv") == []


def test_a_lake_is_served_only_once(service):
    result = cli_process("serve", cwd=service.home)
    assert (result.status, "being served already" in result.err) == (2, True)


def test_the_chain_of_prefect_yaml_runs_though_the_lake_ends_in_a_slash(service, tmp_path):
    api, lake = service.api, f"{tmp_path}/lake/"
    api.post("work_pools/", name="pool", type="process")
    settings = {"PREFECT_API_URL": api.url, "RUNCUT_WORK_POOL": "pool", "RUNCUT_LAKE": lake}
    place = {"env": os.environ | settings | {"DO_NOT_TRACK": "1"}, "cwd": tmp_path}
    prefect = [sys.executable, "-m", "prefect", "--no-prompt"]
    file = Path(__file__).parents[3] / "prefect.yaml"
    subprocess.run([*prefect, "deploy", "--all", "--prefect-file", file], check=True, **place)
    found = {
        each["entrypoint"].rpartition(":")[2]: each
        for each in api.all("deployments")
        if each["work_pool_name"]
    }
    assert found["solve"]["global_concurrency_limit"]["limit"] == 1

    trips_of((360, 420)).write_csv(tmp_path / "trips.csv")
    timetable = {"timetable": str(tmp_path / "trips.csv")}
    api.post(f"deployments/{found['ingest']['id']}/create_flow_run", parameters=timetable)
    with subprocess.Popen([*prefect, "worker", "start", "--pool", "pool"], **place) as worker:
        try:
            eventually(lambda: list(Path(lake).glob("reports/*.html")))
        finally:
            worker.terminate()
    assert query(lake, "SELECT input, trips FROM runs") == [("trips.csv", 1)]


def test_it_stops_cleanly(service):
    os.killpg(service.process.pid, signal.SIGINT)
    assert (service.process.wait(), "Traceback" in service.said) == (0, False)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", httpx.URL(service.ui).port))
