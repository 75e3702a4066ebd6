import math

from lightpass.scheduler import solve
from support.scheduler_problems import quick, tasks_of, windows_of


def completion(windows, tasks, algorithm="amorea-plus"):
    solution = solve(windows_of(*windows), tasks_of(*tasks), quick(algorithm))
    return solution.completion.set_index("task_id")


def test_each_reason_names_its_cause():
    rows = completion(
        [
            ("A", "R", 0, 330, 1),
            ("B", "R", 0, 330, 1),
            ("C", "S", 0, 130, 1),
            ("D", "S", 0, 900, 0),
        ],
        [
            ("winner", "A", 5, 300, 0, 400),
            ("same imager", "A", 1, 200, 0, 400),
            ("same relay", "B", 1, 200, 0, 400),
            ("too big", "C", 1, 250, 0, 400),
            ("too late", "C", 1, 50, 500, 900),
            ("no rate", "D", 1, 50, 0, 900),
        ],
    )
    assert rows["reason"].to_dict() == {
        "winner": "",
        "same imager": "imager taken",
        "same relay": "relays taken",
        "too big": "too little capacity",
        "too late": "no window",
        "no rate": "no window",
    }
    assert rows["detail"]["same imager"] == "Its imager is taken by winner."
    assert rows["detail"]["same relay"] == "Its relays are taken by winner."
    assert rows["detail"]["too big"] == "Even alone it could send 100.0 of 250.0 Gbit."


def test_a_long_list_of_takers_is_cut_short():
    takers = [(f"T{n}", "A", 5, 50, 100 * n, 100 * n + 80) for n in range(9)]
    rows = completion([("A", "R", 0, 880, 1)], [*takers, ("last", "A", 0.1, 500, 0, 900)])
    assert rows["detail"]["last"] == "Its imager is taken by T0, T1, T2, T3, T4, T5 and others."


def test_a_plan_that_leaves_free_time_says_so():
    windows = [("A", "R", 0, 130, 1), ("A", "S", 200, 330, 1)]
    rows = completion(windows, [("T", "A", 1, 150, 0, 400)], "greedy")
    assert rows["reason"].tolist() == ["left out"]


def test_waiting_runs_to_the_first_link_and_latency_to_the_last_of_a_finished_task():
    windows = [("A", "R", 50, 180, 1), ("A", "S", 300, 430, 1), ("B", "T", 70, 200, 1)]
    tasks = [
        ("done", "A", 1, 200, 10, 500),
        ("part", "B", 1, 500, 0, 500),
        ("none", "C", 1, 9, 0, 9),
    ]
    rows = completion(windows, tasks)
    assert rows["slices"].tolist() == [2, 1, 0]
    assert rows["waiting_s"].fillna(math.inf).tolist() == [40, 70, math.inf]
    assert rows["latency_s"].fillna(math.inf).tolist() == [420, math.inf, math.inf]
