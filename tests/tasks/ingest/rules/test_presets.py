"""Each limit of each preset: a duty at it, and one a minute past it."""

import itertools
from math import inf
from pathlib import Path

import pytest
from engine_and_audit import EngineAndAudit
from helpers import cli, day_of, duty_list, soak, trips_of

import runcut
from runcut.tasks.ingest.rules.presets import PRESETS
from runcut.tasks.ingest.rules.rules_file import read_rules


def judge(folder, rules, minutes):
    """Drive, pause, drive... for these minutes. A negative pause is a split at the garage."""
    times = list(itertools.accumulate(map(abs, minutes), initial=300))
    trips = list(zip(times[::2], times[1::2], strict=True))
    both = EngineAndAudit(
        day_of(folder, trips, {"extends": rules} if isinstance(rules, str) else rules)
    )
    return both.judge(range(len(trips)), [False, *(pause < 0 for pause in minutes[1::2])])


# This comes first so that the solver is compiled once, before other files' tests need it too.
@pytest.mark.parametrize("preset", ["de", "de-one-sixth"])
def test_a_german_duty_leaves_room_for_the_daily_rest(preset):
    result = runcut.plan(trips_of((300, 540), (570, 600), (1050, 1290)), rules=preset)
    assert (result.status, result.duties.height) == ("optimal", 2)


# The preset, a legal duty, the period to change and by how much, and the rule that this breaks.
LIMITS = [
    ("nz", [200, 29, 101], 2, +1, "breaks.work"),
    ("nz", [330, 30, 330], 1, -1, "breaks.work"),
    ("nz", [330, 30, 330, 30, 60], 4, +1, "max_work"),
    ("nz", [330, -180, 330], 1, -1, "max_spread"),
    ("gb-domestic", [330, 30, 200], 0, +1, "breaks.driving"),
    ("gb-domestic", [330, 30, 200], 1, -1, "breaks.driving"),
    ("gb-domestic", [200, 25, 100, 20, 165], 3, -1, "breaks.driving"),
    ("gb-domestic", [200, 25, 100, 20, 165], 4, +1, "breaks.driving"),
    ("gb-domestic", [200, 25, 100, 20, 165, 30, 60], 5, -1, "breaks.driving"),
    ("gb-domestic", [200, 15, 140, 30, 60], 1, -1, "breaks.driving"),
    ("gb-domestic", [200, 25, 130], 2, +1, "breaks.driving"),
    ("gb-domestic", [300, 30, 300], 2, +1, "max_driving"),
    ("gb-domestic", [300, -360, 300], 1, -1, "max_spread"),
    ("eu-561", [270, 45, 100], 0, +1, "breaks.driving"),
    ("eu-561", [270, 45, 100], 1, -1, "breaks.driving"),
    ("eu-561", [60, 15, 210, 30, 60], 1, -1, "breaks.driving"),
    ("eu-561", [60, 15, 210, 30, 60], 3, -1, "breaks.driving"),
    ("eu-561", [200, 45, 200, 45, 140], 4, +1, "max_driving"),
    ("eu-561", [200, -380, 200], 1, -1, "max_spread"),
    ("de", [270, 30, 20], 0, +1, "breaks.driving"),
    ("de", [270, 30, 20], 1, -1, "breaks.driving"),
    ("de", [100, 20, 170, 20, 20], 3, -1, "breaks.driving"),
    ("de", [90, 15, 90, 15, 90, 15, 20], 5, -1, "breaks.driving"),
    ("de", [*[33, 14] * 7, 31], 14, +1, "rests.six-hours breaks.work"),
    ("de", [33, 15, *[33, 14] * 6, 30], 14, +1, "rests.six-hours"),
    ("de", [10, 30, *[33, 14] * 7, 31], 16, +1, "breaks.work"),
    ("de", [200, -380, 200], 1, -1, "max_spread"),
    ("de-one-sixth", [200, -380, 200], 1, -1, "max_spread"),
    ("de", [250, 30, 260], 2, +1, "rests.nine-hours"),
    ("de", [250, 30, 200, 15, 60], 3, -1, "rests.nine-hours"),
    ("de", [200, 30, 200, 30, 100, -100, 40], 2, +1, "max_driving max_work"),
    ("de", [200, 60, 200, 30, 110], 4, +1, "max_work"),
    ("de", [200, 30, 200, -100, 140], 4, +1, "max_driving"),
    ("de-one-sixth", [100, 25, 100, 25, 100], 0, +1, "rests.one-sixth"),
    ("de-one-sixth", [100, 40, 100, 10, 100], 3, -1, "rests.one-sixth"),
    ("de-one-sixth", [135, 10, 135], 2, +1, "rests.one-sixth"),
    ("de-one-sixth", [10, 60, 270, 45, 10], 2, +1, "breaks.driving"),
    ("de-one-sixth", [10, 60, 270, 45, 10], 3, -1, "breaks.driving"),
    ("de-one-sixth", [10, 60, 269, 10, 10], 2, +1, "breaks.driving"),
    ("de-one-sixth", [200, 15, 200, -100, 140], 4, +1, "max_driving"),
    ("de-one-sixth", [200, 100, 200, 10, 90], 4, +1, "max_work"),
    ("us", [400, -60, 100], 1, +1, "min_split"),
    ("us", [400, -140, 300], 1, -1, "max_spread"),
    ("at-bdsp", [240, 30, 60], 0, +1, "breaks.driving"),
    ("at-bdsp", [240, 30, 60], 1, -1, "breaks.driving"),
    ("at-bdsp", [100, 20, 140, 20, 20], 1, -1, "breaks.driving"),
    ("at-bdsp", [80, 15, 80, 15, 80, 15, 20], 3, -1, "breaks.driving"),
    ("at-bdsp", [100, 20, 100, 20, 119], 4, +1, "rests.half-hour"),
    ("at-bdsp", [200, 180, 160, 30, 60], 2, +1, "rests.early"),
    ("at-bdsp", [100, 30, 200, 180, 210], 4, +1, "rests.nine-hours"),
    ("at-bdsp", [200, 45, 200, 45, 140], 4, +1, "max_driving"),
    ("at-bdsp", [200, 75, 200, 75, 140], 3, +1, "max_work"),
    ("at-bdsp", [100, 640, 100], 1, +1, "max_spread"),
]


@pytest.mark.parametrize(("preset", "minutes", "at", "change", "rules"), LIMITS)
def test_a_limit(preset, minutes, at, change, rules, tmp_path):
    assert judge(tmp_path, preset, minutes)[1] == set()
    past = [length + change * (number == at) for number, length in enumerate(minutes)]
    assert judge(tmp_path, preset, past) == (inf, set(rules.split()))


def test_the_parts_of_a_european_break_have_an_order(tmp_path):
    assert judge(tmp_path, "eu-561", [60, 30, 210, 15, 10]) == (inf, {"breaks.driving"})


@pytest.mark.parametrize(
    ("preset", "minutes", "cost"),
    [
        ("us", [200, 59, 200], 120 + 480),
        ("us", [240, -60, 240], 120 + 480),
        ("us", [240, -60, 241], 120 + 481.5),
        ("us", [240, -120, 240], 120 + 480),
        ("us", [240, -121, 240], 120 + 480.5),
        ("at-bdsp", [100, 179, 50], 2 * 390 + 329),
        ("at-bdsp", [100, 180, 50], 2 * 390 + 330 + 180),
        # Only from two hours after the start to two hours before the end, and in parts of 15.
        ("at-bdsp", [105, 30, 200, 30, 105], 2 * (470 - 30) + 470),
        ("at-bdsp", [104, 30, 202, 30, 104], 2 * 470 + 470),
        # An hour at most, unless half an hour lies three hours from both ends.
        ("at-bdsp", [120, 89, 120, 15, 120], 2 * (464 - 60) + 464),
        ("at-bdsp", [120, 90, 120, 30, 120], 2 * (480 - 90) + 480),
    ],
)
def test_pay(preset, minutes, cost, tmp_path):
    assert judge(tmp_path, preset, minutes)[0] == cost


MEAL = {"rests": {"meal": {"work_above": 300, "min_part": 30, "earliest": 120, "latest": 240}}}
LUNCH = {"rests": {"meal": {"min_part": 30, "from_time": "07:00", "to_time": "09:00"}}}


@pytest.mark.parametrize(
    ("rules", "legal", "illegal"),
    [
        (MEAL, [100, 50, 200], [100, 49, 200]),
        (MEAL, [240, 30, 100], [241, 30, 100]),
        (MEAL, [300], [301]),
        (LUNCH, [110, 40, 200], [110, 39, 200]),
        (LUNCH, [240, 30, 10], [241, 30, 10]),
        (LUNCH, [239], [240]),
        ({"duty": {"max_wait": 40}}, [10, 40, 10], [10, 41, 10]),
        ({"duty": {"min_work": 40}}, [40], [39]),
        ({"duty": {"earliest_end": "06:00"}}, [60], [59]),
        ({"duty": {"latest_end": "06:00"}}, [60], [61]),
        (
            {"duty": {"max_work": 100}, "unpaid_breaks": {"min_part": 20}},
            [50, 20, 50],
            [50, 19, 50],
        ),
    ],
)
def test_rules_that_no_preset_has(rules, legal, illegal, tmp_path):
    assert judge(tmp_path, rules, legal)[0] < judge(tmp_path, rules, illegal)[0] == inf


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_is_listed_explained_and_copied(preset, tmp_path):
    assert f"{preset} " in cli("rules").out
    assert "Modelled on" in cli("rules", preset).out
    cli("init", tmp_path / "copy.toml", "--rules", preset)
    copied, own = (
        [*read_rules(path).settings()] for path in (tmp_path / "copy.toml", PRESETS[preset])
    )
    added = {key for _, key, _ in (each for each in copied if each not in own)}
    workable = {"sign_on", "sign_off", "min_layover", "per_route_change", "per_split", "per_bus"}
    expected = {"at-bdsp": set(), "us-pieces": workable - {"per_split", "per_bus"}}
    assert ([each for each in own if each not in copied], added) == (
        [],
        expected.get(preset, workable),
    )
    lines = (tmp_path / "copy.toml").read_text().splitlines()
    marked = {line.split()[0] for line in lines if "# NOT FROM THE SOURCE." in line}
    assert (added <= marked, "max_spread" in marked) == (True, False)


def test_a_users_own_file_is_copied_as_it_is(tmp_path):
    (tmp_path / "ours.toml").write_text('extends = "eu-561"')
    cli("init", tmp_path / "copy.toml", "--rules", tmp_path / "ours.toml")
    assert read_rules(tmp_path / "copy.toml") == read_rules(PRESETS["eu-561"])


def test_standard_is_the_default_and_a_file_that_extends_default_is_classic():
    def cost(rules):
        """One duty of 135 minutes' work, split, with a change of route."""
        trips = trips_of((360, 420), (600, 645)).with_columns(route="trip_id")
        return runcut.check(trips, duty_list(a=["t0", "t1"]), rules=rules).cost

    assert cost("classic") == cost({"extends": "default"}) == 120 + 420
    assert cost("standard") == cost({"extends": "standard"}) == cost(None)
    assert read_rules(Path("standard")) == runcut.DEFAULT_RULES
    refused = cli("rules", "default")
    assert (refused.status, "`standard`" in refused.err, "`classic`" in refused.err) == (
        2,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("rules", "advice"),
    [
        ("eu-561", "`--rules eu-561 --rules standard`"),
        ("de-one-sixth", "`--rules de-one-sixth --rules standard`"),
        ("us", "`runcut init --rules us` writes a whole file"),
        (["eu-561", "standard"], None),
        ("at-bdsp", None),
    ],
)
def test_a_bare_preset_says_what_it_lacks(rules, advice):
    notes = runcut.check(trips_of((360, 420)), duty_list(a=["t0"]), rules=rules).notes
    lack = "They lack sign_on, sign_off, min_layover, per_bus, per_split, per_route_change. "
    found = [advice in note.partition(lack)[2] for note in notes if "lack" in note]
    assert found == ([True] if advice else [])


def test_a_file_extends_a_preset_and_takes_rules_out(tmp_path):
    (tmp_path / "ours.toml").write_text(
        'extends = "de"\n[duty]\nsign_on = 7\nmax_work = "none"\n[rests]\nsix-hours = "none"'
    )
    rules = cli("rules", tmp_path / "ours.toml", "--json").json
    kept = {"max_driving": 540, "max_spread": 780, "max_splits": 1, "min_split": 90}
    assert rules["duty"] == {"sign_on": 7, **kept}
    assert list(rules["rests"]) == ["nine-hours"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "eu"', "no such rules file or preset. The presets are at-bdsp"),
        ('extends = "bad.toml"', "not lead in a circle"),
        (
            "[breaks.a]\nlimit = 9\npatterns = [[5]]\n[breaks.b]\nlimit = 0\npatterns = [[5]]",
            "line 5: limit is 0",
        ),
        ("[rests.a]\nmin_prat = 5", "line 2: unknown key 'min_prat'. Did you mean 'min_part'"),
        ('[types.a]\nlatest_start = "7 pm"', "line 2: '7 pm' is not a time"),
        ("[types.a]\nmin_splits = 1", "in [types.a], min_splits is above max_splits"),
        ('[unpaid_breaks]\nmin_part = 5\nneeds = ["x"]', "there is no [rests.x]"),
    ],
)
def test_bad_rules(text, message, tmp_path):
    (tmp_path / "bad.toml").write_text(text)
    result = cli("rules", tmp_path / "bad.toml")
    assert (result.status, message in result.err) == (2, True), result.err


def test_types_of_duty_and_their_wages():
    """The morning suits a part-timer, and only a split duty can join the two peaks."""
    rules = {
        "duty": {"max_work": 300, "min_split": 60},
        "cost": {"guarantee": 300, "hourly_rate": 30},
        "types": {
            "straight": {},
            "split": {"min_splits": 1, "max_splits": 1, "per_duty": 10},
            "part-time": {
                "max_work": 120,
                "guarantee": 0,
                "latest_start": "06:00",
                "hourly_rate": 24,
            },
        },
    }
    result = runcut.plan(
        trips_of((360, 480), (400, 500), (900, 1000), (450, 740)), rules=rules, rounds=300
    )
    assert result.duties["duty_type", "cost", "wages"].rows() == [
        ("part-time", 96, 48),
        ("split", 310, 150),
        ("straight", 300, 150),
    ]
    assert (result.figures.wages, result.status) == (348, "optimal")


@pytest.mark.parametrize("preset", [name if name == "eu-561" else soak(name) for name in PRESETS])
@pytest.mark.soak
def test_every_preset_schedules_cairns(preset, shared):
    case = shared / "data/cases/cairns"
    result = runcut.plan(
        case / "trips.csv",
        deadheads=case / "deadheads.csv",
        rules=preset,
        rounds=150,
        mode="blocks" if read_rules(PRESETS[preset]).piece_keys() else "keep-bus",
    )
    assert (result.duties["trips"].sum(), result.status) == (636, "feasible")
