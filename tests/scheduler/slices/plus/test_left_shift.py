import pandas as pd
import pytest

from lightpass.scheduler import find_violations, solve
from support.scheduler_problems import crowded, quick, seconds, tasks_of, windows_of


@pytest.mark.parametrize("pick", ["max-utility", "balanced", "soonest"])
@pytest.mark.parametrize("seed", range(3))
def test_no_slice_could_start_a_second_sooner(pick, seed):
    windows, tasks = crowded(seed, relays=12, windows=200)
    tasks = tasks.assign(volume_gbit=tasks["volume_gbit"] / 4)
    scenario = quick(generations=12, pick=pick)
    schedule, times = solve(windows, tasks, scenario).schedule, ["start", "data_start", "end"]
    assert len(schedule) > 10
    # Plan n is the schedule with just its slice n moved, and each must break a rule.
    sooner = pd.DataFrame({"plan_id": schedule.index}).merge(schedule.reset_index(), how="cross")
    sooner.loc[sooner["index"] == sooner["plan_id"], times] -= pd.Timedelta(seconds=1)
    violations = find_violations(windows, tasks, sooner, scenario)
    assert {int(violation.message.split()[1]) for violation in violations} == set(schedule.index)


@pytest.mark.parametrize("hold", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_a_picture_on_an_idle_satellite_takes_the_first_window(seed, hold):
    windows = windows_of(*[("A", f"R{n}", 400 * n, 400 * n + 300, 1 + n / 9) for n in range(9)])
    scenario = quick(scenario={"seed": seed, "link": {"hold": hold}}, generations=30)
    schedule = solve(windows, tasks_of(("T", "A", 9, 50, 0, 3600)), scenario).schedule
    assert seconds(schedule["end"]) == [80]
