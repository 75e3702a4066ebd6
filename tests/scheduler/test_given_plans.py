"""Scoring, comparing and adopting plans that Lightpass did not make."""

from functools import partial

import pandas as pd
import pytest

from lightpass.data import InputError, open_run
from lightpass.scheduler import candidate_windows, compare, score, solve, verify_run
from support.scenarios import lightpass
from support.scheduler_problems import (
    crowded,
    links_of,
    quick,
    tasks_of,
    utility_of,
    windows_of,
)

WINDOWS = windows_of(("A", "R", 0, 200, 1), ("A", "S", 300, 500, 2), ("B", "R", 0, 400, 1))
TASKS = tasks_of(("a", "A", 2, 200, 0, 600), ("b", "B", 9, 100, 0, 600))
PLAN = links_of(("a", 3, "A", "R", 0, 80, 50), ("b", 17, "B", "R", 80, 210, 100))
FILES = {"link": {"hold": True}, "tasks": {"whole": True}}


def test_the_figures_of_a_plan_worked_out_by_hand():
    figures = score(WINDOWS, TASKS, PLAN)
    assert figures["utility"] == pytest.approx((2 * 50 + 9 * 100) / 1300)
    assert (figures["tasks_finished"], figures["delivered_gbit"], figures["links"]) == (1, 150, 2)
    assert (figures["latency_mean_s"], figures["urgent_missed"]) == (210, 0)
    assert [figures[name] for name in ("f1", "f2", "f3")] == pytest.approx([-1000 / 900, 0.2, 0])
    assert score(WINDOWS, TASKS, PLAN.iloc[:0])["utility"] == pytest.approx(-90_000 / 1300)


def test_no_task_counts_for_more_than_its_volume_and_an_unknown_one_is_refused():
    assert score(WINDOWS, TASKS, pd.concat([PLAN] * 9))["utility"] == pytest.approx(1)
    with pytest.raises(InputError, match="sends b, which is not a task"):
        score(WINDOWS, TASKS.head(1), PLAN)


@pytest.mark.parametrize("rules", [{}, FILES, {"hardware": {"relay_terminals": 2}}])
def test_a_solved_plan_scores_as_it_was_reported(rules):
    windows, tasks, scenario = *crowded(2), quick(scenario=rules)
    solution = solve(windows, tasks, scenario)
    figures = score(windows, tasks, solution.schedule.iloc[::-1], scenario)
    reported = solution.results | solution.front.query("picked").iloc[0].to_dict()
    assert figures == pytest.approx({name: reported[name] for name in figures})
    assert figures["utility"] == pytest.approx(utility_of(tasks, solution.schedule, scenario))


def test_the_candidates_are_each_imagers_best_tenth():
    windows, _ = crowded(0, windows=400)
    windows["quality"] = 1 - windows["rate_gbps"]
    best = [own.nlargest(len(own) // 10, "quality") for _, own in windows.groupby("imager")]
    expected = pd.concat(best).sort_index(ignore_index=True)
    pd.testing.assert_frame_equal(candidate_windows(windows), expected)


def first_rows(windows, tasks, scenario, rows=1):
    tasks["priority"] = 0  # which must harm no other algorithm
    return PLAN.tail(rows if scenario.seed == 1 else 2)


def test_functions_are_compared_under_their_names():
    algorithms = ["greedy", first_rows, partial(first_rows, rows=2), first_rows]
    trials = compare(WINDOWS, TASKS, quick(), seeds=2, algorithms=algorithms).trials
    utility = trials.pivot(index="algorithm", columns="seed", values="utility")
    assert list(utility.index) == ["first_rows", "first_rows (2)", "greedy"]
    assert utility.loc["first_rows"].tolist() == pytest.approx([900 / 1300, 1000 / 1300])
    assert (trials["hypervolume"] > 0).all() and (TASKS["priority"] > 0).all()


def test_a_function_is_compared_under_an_operators_rules_too():
    algorithms, scenario = ["amorea-plus", first_rows], quick(scenario=FILES)
    trials = compare(WINDOWS, TASKS, scenario, seeds=1, algorithms=algorithms).trials
    assert trials["utility"].tolist() == pytest.approx([1, 900 / 1300])


def test_a_function_that_breaks_a_rule_is_refused():
    def hasty(windows, tasks, scenario):
        return PLAN.assign(volume_gbit=PLAN["volume_gbit"] * [2, 1])

    with pytest.raises(InputError, match=r"(?s)^hasty, with seed 1: .*duration: row 1 \(task a"):
        compare(WINDOWS, TASKS, quick(), algorithms=[hasty])
    with pytest.raises(InputError, match="expected a table of slices, not NoneType"):
        compare(WINDOWS, TASKS, quick(), algorithms=[lambda *_: None])


@pytest.fixture
def adopt(tmp_path):
    WINDOWS.to_csv(tmp_path / "windows.csv", index=False)
    TASKS.to_csv(tmp_path / "tasks.csv", index=False)
    given = "schedule", "--windows", "windows.csv", "--tasks", "tasks.csv"
    return partial(lightpass, *given, cwd=tmp_path)


@pytest.mark.parametrize("left_out", [[], ["window_id", "imager"], ["relay"]])
def test_a_given_plan_becomes_a_whole_run_with_a_bound(adopt, tmp_path, left_out):
    PLAN.drop(columns=left_out).to_csv(tmp_path / "mine.csv", index=False)
    assert "2 links as given, verified" in adopt("--plan", "mine.csv", "--out", "run").stdout
    run = open_run(tmp_path / "run")
    results = run.record["results"]
    assert (results["utility"], results["bound"]) == pytest.approx((1000 / 1300, 1))
    assert results["planner"] == "given" and verify_run(run.folder) == []
    assert run.table("schedule")[list(PLAN)].equals(PLAN)
    assert run.table("completion")["reason"].tolist() == ["left out", ""]
    assert "a given plan" in (run.folder / "report.html").read_text()


def test_an_exported_plan_comes_back_in_after_an_edit(adopt, tmp_path):
    rules = "--set=link.hold=true", "--set=schedule.generations=3"
    adopt(*rules, "--out", "first")
    lightpass("export", "first", "--format=csv", "--table=schedule", "--out=plan.csv", cwd=tmp_path)
    lines = (tmp_path / "plan.csv").read_text().splitlines()
    (tmp_path / "plan.csv").write_text("\n".join(lines[:-1]))
    adopt(*rules, "--plan", "plan.csv", "--out", "second")
    first, second = (open_run(tmp_path / name).table("schedule") for name in ("first", "second"))
    pd.testing.assert_frame_equal(second, first.iloc[:-1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": PLAN["start"].min()}, "relay overlap: row 2 (task b"),
        ({"task_id": ["a", "c"]}, 'mine.csv, line 3: task_id "c" is not one of the tasks'),
        ({"relay": ["R", "Q"]}, 'mine.csv, line 3: relay "Q" is no relay of the windows'),
        ({"relay": ["S", "R"]}, 'mine.csv, line 2: "A" and "S" have no window at that time'),
    ],
)
def test_an_illegal_plan_is_refused_and_leaves_no_run(adopt, tmp_path, change, message):
    PLAN.assign(**change).drop(columns="window_id").to_csv(tmp_path / "mine.csv", index=False)
    assert message in adopt("--plan", "mine.csv", "--out", "run", expect=2).stderr
    assert not (tmp_path / "run").exists()


def test_a_plan_given_to_a_rolling_run_keeps_its_ledger_and_must_respect_past_links(tmp_path):
    (tmp_path / "s.toml").write_text(
        'start = 2026-04-27T12:00:00Z\nhours = 2\ntasks.file = "tasks.csv"\n'
        'imagers = [{ geostationary = [{ name = "A", longitude_deg = 0 }] }]\n'
        'relays = [{ geostationary = [{ name = "R", longitude_deg = 5 }] }]\n'
        "link.rates = [{ up_to_km = 5000, gbps = 1 }]\n"
        "hardware.laser_duty = { on_s = 600, period_s = 3600 }\n"
    )
    tasks = tasks_of(("a", "A", 5, 570, 0, 600), ("b", "A", 1, 100, 800, 7000))
    tasks.to_csv(tmp_path / "tasks.csv", index=False)
    run = partial(
        lightpass, "run", "s.toml", "--direct", "--set=schedule.generations=9", cwd=tmp_path
    )
    run("--out", "first")
    rolling = "--previous", "first", "--start", "2026-04-27T12:15Z", "--plan", "mine.csv"
    for start_s, status in (1000, 1), (4000, 0):
        plan = links_of(("b", 0, "A", "R", start_s, start_s + 130, 100)).drop(columns="window_id")
        plan.to_csv(tmp_path / "mine.csv", index=False)
        done = run(*rolling, "--out", "second", expect=status)
        assert ("duty: row 1" in done.stderr) == bool(status)
    ledger = open_run(tmp_path / "second").table("ledger")
    assert ledger["status"].tolist() == ["finished", "carried"]
