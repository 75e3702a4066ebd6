import numpy as np
import pandas as pd
import pytest

from lightpass.data import InputError, load_scenario
from lightpass.data.tables.parquet import write_table
from lightpass.scheduler import make_tasks
from lightpass.scheduler.tasks import make_tasks_after

START = pd.Timestamp("2026-01-01", tz="UTC")


def windows(*rows):
    table = pd.DataFrame(rows, columns=["imager", "start", "end", "rate_gbps"])
    return table.assign(
        **{c: START + pd.to_timedelta(table[c], unit="s") for c in ("start", "end")}
    )


def scenario(seed=1, **tasks):
    return load_scenario(overrides={"seed": seed, "tasks": {"candidate_share": 1} | tasks})


def seconds(times):
    return (times - START).dt.total_seconds().tolist()


def test_runs_are_merged_and_cut_from_their_start():
    table = windows(
        ("a", 0, 1000, 1.0), ("a", 950, 2100, 0.5), ("a", 3000, 3899, 1.0), ("b", 50, 950, 2.0)
    )
    tasks = make_tasks(table, scenario(urgent_share=1))
    assert tasks.imager.tolist() == ["a", "b", "a"]
    assert seconds(tasks.release) == [0, 50, 900]
    assert seconds(tasks.deadline) == [900, 950, 1800]
    assert tasks.volume_gbit.tolist() == pytest.approx([0.6 * 900 * rate for rate in (1, 2, 0.75)])

    longer = make_tasks(table, scenario(max_block_s=3600))
    assert seconds(longer.block_end) == [2100, 950]


def test_only_each_imagers_best_windows_count():
    table = windows(
        *[
            (name, 1000 * i, 1000 * i + 900, scale * (1 + i))
            for i in range(20)
            for name, scale in (("a", 1), ("b", 100))
        ]
    )
    assert seconds(make_tasks(table, scenario(candidate_share=0.1)).release) == [
        18_000,
        18_000,
        19_000,
        19_000,
    ]


def test_classes_volumes_and_seed(tmp_path):
    table = windows(("a", 0, 900 * 200, 1.0))
    tasks = make_tasks(table, scenario())
    urgent, routine = tasks[tasks.priority >= 8], tasks[tasks.priority < 8]
    assert len(urgent) == 40
    assert (set(urgent.priority), set(routine.priority)) == ({8, 9, 10}, {1, 2, 3, 4, 5})
    assert np.allclose(urgent.volume_gbit, 540)
    assert routine.volume_gbit.between(720, 900).all()
    assert ((routine.deadline - routine.release) == pd.Timedelta(hours=1)).all()
    assert tasks.task_id.is_unique

    write_table(table, tmp_path / "windows.parquet")
    pd.testing.assert_frame_equal(make_tasks(tmp_path / "windows.parquet", scenario()), tasks)
    assert not make_tasks(table, scenario(seed=2)).priority.equals(tasks.priority)


def test_blocks_follow_the_time_already_covered():
    table = windows(("a", 0, 2000, 1.0), ("b", 0, 1000, 1.0))
    tasks = make_tasks_after(table, scenario(), {"a": START + pd.Timedelta(seconds=1000)})
    assert dict(zip(tasks.imager, seconds(tasks.release), strict=True)) == {"a": 1000, "b": 0}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (windows(("a", 0, 600, 1.0)), r"lasts 600 s, and a block needs tasks\.min_block_s = 900"),
        (windows(("a", 0, 1000, 0.0)), "rate of zero"),
        (windows(("a", 0, 1, 1.0)).iloc[:0], "no windows"),
    ],
)
def test_no_tasks_names_the_cause(table, cause):
    with pytest.raises(InputError, match=cause):
        make_tasks(table, scenario())


def test_rolling_runs_of_one_block_each_keep_the_urgent_share():
    priorities = [
        make_tasks_after(windows(("a", t, t + 900, 1.0)), scenario(), {"a": START}).priority[0]
        for t in range(0, 9000, 60)
    ]
    assert 0.1 < np.mean(np.array(priorities) >= 8) < 0.3
