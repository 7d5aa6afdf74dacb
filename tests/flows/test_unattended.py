"""The flows of a deployment, called from Python against a real Prefect server."""

import os
import shutil
import socket

import pytest
from feeds import write_feed
from helpers import cli_process, eventually, query, trips_of
from serving import RULES, SETTINGS, Api

from runcut import InputError, RuncutError
from runcut.flows.runtime.server import prefect_api
from runcut.tasks.generate_columns import stage as generating
from runcut.tasks.inbox.tickets import open_tickets
from runcut.tasks.lake.keys import digest_of
from runcut.tasks.lake.lake import Lake
from runcut.tasks.solve import stage as solving

pytestmark = [pytest.mark.soak, pytest.mark.xdist_group("flows")]


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        with prefect_api(ephemeral=False):
            from prefect.settings import PREFECT_API_URL, temporary_settings

            with temporary_settings({PREFECT_API_URL: os.environ["PREFECT_API_URL"]}):
                yield Api(os.environ["PREFECT_API_URL"])


@pytest.fixture
def flows(api):
    from runcut.flows import unattended

    return unattended


@pytest.fixture
def settings(tmp_path):
    (tmp_path / "runcut.toml").write_text(SETTINGS)
    (tmp_path / "rules.toml").write_text(RULES)
    return tmp_path / "runcut.toml"


def timetable(folder, name, end=420):
    trips_of((360, end)).write_csv(folder / name)
    return folder / name


def test_paths_are_taken_and_the_three_flows_follow_each_other(
    flows, api, settings, lake, tmp_path
):
    ticket = flows.ingest(lake, write_feed(tmp_path / "town.zip"), settings)
    run_id = flows.solve(lake, ticket=ticket)
    assert flows.report(lake, run_id) == [str(Lake(lake).report_path(run_id))]
    assert flows.solve(lake, ticket=ticket) is None
    named = [run for run in api.runs("COMPLETED") if run["name"] == "town.zip 2027-01-04"]
    assert len(named) == 3


@pytest.mark.parametrize(
    ("flow", "given", "message"),
    [
        ("report", {"lake": "nowhere"}, "there is no lake here"),
        ("solve", {"lake": "nowhere", "ticket": "t1"}, "there is no lake here"),
        ("solve", {"ticket": "t1"}, "has no ticket t1"),
        ("ingest", {"ticket": "t1"}, "has no ticket t1"),
        ("report", {"run_id": "r1"}, "has no version 'r1'"),
        ("solve", {"timetable": "none.csv"}, "none.csv: no such file"),
    ],
)
def test_what_does_not_exist_fails_the_run(flow, given, message, flows, lake):
    Lake(lake).prepare()
    state = getattr(flows, flow)(**{"lake": lake} | given, return_state=True)
    assert (state.is_failed(), message in state.message) == (True, True), state


def test_a_failed_solve_is_retried_without_generating_again(
    flows, api, settings, lake, tmp_path, monkeypatch
):
    calls = []

    def counted(module, name, failures):
        real = getattr(module, name)

        def call(*given):
            calls.append(name)
            if calls.count(name) <= failures:
                raise OSError("the mount went away")
            return real(*given)

        monkeypatch.setattr(module, name, call)

    counted(generating, "generate_columns", 0)
    counted(solving, "solve_partition", 1)
    flows.solve(lake, timetable(tmp_path, "retried.csv"), settings)
    assert calls == ["generate_columns", "solve_partition", "solve_partition"]
    assert query(lake, "SELECT cost FROM runs") == [(160,)]
    eventually(lambda: ("solve", 2) in [(t["name"], t["run_count"]) for t in api.all("task_runs")])


def test_bad_input_is_not_retried(flows, settings, lake, tmp_path, monkeypatch):
    calls = []

    def refusing(*_):
        calls.append("solve")
        raise InputError("too large")

    monkeypatch.setattr(solving, "solve_partition", refusing)
    with pytest.raises(InputError, match="too large"):
        flows.solve(lake, timetable(tmp_path, "refused.csv"), settings)
    assert calls == ["solve"]


def test_a_timetable_that_comes_back_moves_latest_and_gc_keeps_it(flows, settings, lake, tmp_path):
    a, b = timetable(tmp_path, "a.csv"), timetable(tmp_path, "b.csv", 430)
    first, second, third = (flows.solve(lake, file, settings) for file in (a, b, a))
    assert query(lake, "SELECT input, run_id FROM arrivals ORDER BY arrived_at") == [
        ("a.csv", first),
        ("b.csv", second),
        ("a.csv", first),
    ]
    assert Lake(lake).find("latest").run_id == third == first
    cli_process("gc", "--keep", 1, "--lake", lake)
    assert query(lake, "SELECT run_id FROM runs") == [(first,)]


@pytest.mark.parametrize(
    ("setting", "rules"),
    [
        ('garage = "Hbu"', ""),
        ('route = ["88"]', ""),
        ('recut = "latest"', ""),
        ("", '\n[limits.north]\ngarage = "Nroth"\nmax = 1'),
        ("", "\n[dutty]"),
    ],
)
def test_a_good_timetable_waits_for_a_typo_to_be_mended(
    setting, rules, flows, settings, lake, tmp_path
):
    settings.write_text(SETTINGS.replace("[inbox]", f"{setting}\n[inbox]"))
    (tmp_path / "rules.toml").write_text(RULES + rules)
    with pytest.raises(InputError):
        flows.solve(lake, write_feed(tmp_path / "town.zip"), settings)
    (ticket,) = open_tickets(Lake(lake))
    settings.write_text(SETTINGS)
    (tmp_path / "rules.toml").write_text(RULES)
    run_id = flows.solve(lake, settings=settings, ticket=ticket.name)
    assert query(lake, "SELECT run_id, trips FROM runs") == [(run_id, 2)]


@pytest.mark.parametrize("name", ["feed.zip", "feed"])
def test_a_bad_row_of_a_feed_sets_it_aside(name, flows, settings, lake, tmp_path):
    feed = write_feed(tmp_path / "feed.zip", stop_times="+out,25:61,25:61,A,9")
    shutil.unpack_archive(feed, tmp_path / "feed")
    with pytest.raises(InputError, match=r"stop_times\.txt, row"):
        flows.solve(lake, tmp_path / name, settings)
    assert (open_tickets(Lake(lake)), len(list(lake.glob(f"inbox/rejected/*/{name}")))) == ([], 1)


def test_a_second_try_does_not_recut_what_the_first_published(
    flows, settings, lake, tmp_path, monkeypatch
):
    first = flows.solve(lake, timetable(tmp_path, "a.csv"), settings)
    settings.write_text(SETTINGS.replace("[inbox]", 'recut = "latest"\n[inbox]'))
    ticket = flows.ingest(lake, timetable(tmp_path, "b.csv", 430), settings)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(flows, "record", lambda *_: 1 / 0)
        flows.solve(lake, settings=settings, ticket=ticket)
    second = flows.solve(lake, settings=settings, ticket=ticket)
    assert query(lake, "SELECT run_id, parent FROM runs ORDER BY created_at") == [
        (first, None),
        (second, first),
    ]


@pytest.mark.parametrize("ranges", [[(4, None), (9, None)], [(8, 9)]])
def test_a_plan_is_shown_for_each_type_of_day_that_it_serves(
    ranges, flows, api, settings, lake, tmp_path
):
    for first, last in ranges:
        dates = f"date = 2027-01-{first:02}\n" + (
            f"last_date = 2027-01-{last:02}\n" if last else ""
        )
        settings.write_text(SETTINGS.replace("[inbox]", f"{dates}[inbox]"))
        flows.solve(lake, timetable(tmp_path, "a.csv"), settings)
    assert query(lake, "SELECT count(*) FROM runs WHERE kind = 'plan'") == [(1,)]
    asked = query(lake, "SELECT day(service_date) FROM arrivals ORDER BY arrived_at")
    assert asked == [(first,) for first, _ in ranges]
    keys = [f"duties-garage-{day}-{digest_of(str(lake))[:8]}" for day in ("saturday", "weekday")]
    shown = api.all("artifacts", artifacts={"key": {"any_": keys}})
    assert sorted(each["key"] for each in shown) == keys


def test_a_report_that_fails_stops_no_other(flows, settings, lake, tmp_path):
    ids = sorted(
        flows.solve(lake, timetable(tmp_path, "t.csv", end), settings) for end in (420, 430)
    )
    (Lake(lake).version(ids[0]).path / "duties.parquet").write_text("damaged")
    with pytest.raises(RuncutError, match=f"The report of {ids[0]} could not be written"):
        flows.report(lake)
    assert [path.stem for path in lake.glob("reports/*")] == ids[1:]


def with_profile(folder, url):
    (folder / "profiles.toml").write_text(f'active = "p"\n[profiles.p]\nPREFECT_API_URL = "{url}"')
    others = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    return others | {"PREFECT_HOME": str(folder)}


def test_the_api_in_a_profile_is_used(api, lake, tmp_path):
    file = timetable(tmp_path, "profiled.csv")
    assert (
        cli_process("plan", file, "--lake", lake, env=with_profile(tmp_path, api.url)).status == 0
    )
    assert "profiled.csv" in [run["name"] for run in api.runs("COMPLETED")]


def test_an_api_that_is_down_is_named_with_the_way_round_it(lake, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/api"
        file = timetable(tmp_path, "trips.csv")
        result = cli_process("plan", file, "--lake", lake, env=with_profile(tmp_path, url))
    assert (result.status, "Traceback" in result.err) == (1, False)
    assert f"{url} does not answer" in result.err
    assert "add --no-prefect" in result.err
