"""The columns of a terminal's rules are read only where the scenario has those rules."""

import pandas as pd
import pytest

from lightpass.data import InputError, load_scenario, open_run
from lightpass.data.inputs import import_windows, own_columns, read_tasks
from lightpass.data.messages import collect_warnings
from lightpass.data.scenario.tasks import TaskSettings
from lightpass.data.tables.terminal_columns import terminal_columns
from support.scenarios import lightpass

RULES = {
    "imagers.0.terminal.slew_deg_s": 2,
    "hardware.laser_duty.on_s": 900,
    "hardware.laser_duty.period_s": 5700,
    "relays.0.turnaround_s": 15,
}
WINDOW = {"imager": "A", "relay": "R", "start": "2026-04-27T12:00Z", "end": "2026-04-27T12:01Z"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terminal") / "run"
    flags = [f"--set={key}={value}" for key, value in RULES.items()]
    lightpass("windows", "demo", "--hours", 1, "--out", folder, *flags)
    return open_run(folder)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_exported_windows_come_back_with_their_rules(run, kind, tmp_path):
    exported, out = tmp_path / f"exported.{kind}", tmp_path / "windows.parquet"
    lightpass("export", run.folder, "--table", "windows", "--format", kind, "--out", exported)
    import_windows(exported, run.scenario, out)
    names = terminal_columns(run.scenario)
    assert len(names) == 6
    pd.testing.assert_frame_equal(pd.read_parquet(out)[names], run.table("windows")[names])


def imported(cells, rules, tmp_path):
    path, out = tmp_path / "given.csv", tmp_path / "windows.parquet"
    pd.DataFrame([WINDOW | cells]).to_csv(path, index=False)
    import_windows(path, load_scenario("demo", rules), out)
    return pd.read_parquet(out)


def test_a_window_of_two_days_keeps_its_pointing(tmp_path):
    pointing_km = [-1234.567138671875] * 3 * 5761
    cells = {"end": "2026-04-29T12:00Z", "pointing_km": str(pointing_km)}
    assert imported(cells, RULES, tmp_path)["pointing_km"][0].tolist() == pointing_km


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"laser": "LCT-135"}, "is neither yes nor no"),
        ({"slew_deg_s": 0}, "must be above 0"),
        ({"turnaround_s": -1}, "is below 0"),
        ({"duty_on_s": 5}, "needs both"),
        ({"duty_on_s": 5, "duty_period_s": 4}, "is above duty_period_s"),
        ({"pointing_km": "ahead"}, "is not a list of numbers"),
        ({"pointing_km": str([1] * 9)}, "4 or more times"),
        ({"pointing_km": str([1] * 12), "end": "2026-04-27T12:02Z"}, "at most 30 s apart"),
    ],
)
def test_a_bad_cell_is_refused_only_under_its_rule(cells, message, tmp_path):
    with pytest.raises(InputError, match=f"given.csv.*{message}"):
        imported(cells, RULES, tmp_path)
    name = next(iter(cells))
    with collect_warnings() as warnings:
        assert name not in imported(cells, {}, tmp_path)
    assert any(name in warning and "not read" in warning for warning in warnings)


def tasks_with(header, cells, tmp_path, **options):
    rows = [f"T{n},A,1,10,2026-04-27T12:00Z,2026-04-27T13:00Z,{c}" for n, c in enumerate(cells)]
    path = tmp_path / "tasks.csv"
    titles = f"task_id,imager,priority,volume_gbit,release,deadline,{header}"
    path.write_text("\n".join([titles, *rows]))
    return read_tasks(path, **options)


@pytest.mark.parametrize(
    ("header", "cell", "named"),
    [
        ("imaging_s", "30", None),
        ("Imaging time (min)", "0.5", None),
        ("Imaging", "30000 ms", None),
        ("Shutter", "30", "Shutter"),
        ("Shutter [min]", "0.5", "Shutter"),
    ],
)
def test_imaging_times_are_read_in_seconds(header, cell, named, tmp_path):
    settings = TaskSettings(columns={"imaging_s": named})
    tasks = tasks_with(header, [cell, ""], tmp_path, settings=settings, link_while_imaging=False)
    assert tasks["imaging_s"].fillna(-1).tolist() == [30, -1]
    assert own_columns(tasks) == []


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [("imaging_s", "-1", "is negative"), ("Imaging", "8", "must name a unit of time")],
)
def test_a_bad_imaging_time_is_refused_only_under_its_rule(header, cell, message, tmp_path):
    with pytest.raises(InputError, match=message):
        tasks_with(header, [cell], tmp_path, link_while_imaging=False)
    tasks = tasks_with(header, [cell], tmp_path)
    assert own_columns(tasks) == [header]
    assert tasks[header].tolist() == [cell]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("relays.0.terminal.slew_deg_s", 2, "slew_deg_s is for imagers"),
        ("relays.0.laser_duty", {"on_s": 1, "period_s": 2}, "laser_duty is for imagers"),
        ("imagers.0.turnaround_s", 5, "turnaround_s is for receivers"),
        ("hardware.laser_duty", {"on_s": 3, "period_s": 2}, "on_s must not exceed period_s"),
    ],
)
def test_a_rule_in_the_wrong_place_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        load_scenario("demo", {key: value})
