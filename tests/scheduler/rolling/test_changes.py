import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from lightpass.scheduler.rolling.changes import link_changes

NOON = pd.Timestamp("2026-04-27T12:00:00Z")


def schedule(*links):
    """Each link is (relay, start in seconds, tasks), and sends each task for 10 s."""
    rows = [
        (task, link_id, relay, start_s + 10 * place)
        for link_id, (relay, start_s, tasks) in enumerate(links)
        for place, task in enumerate(tasks)
    ]
    table = pd.DataFrame(rows, columns=["task_id", "link_id", "relay", "start"])
    table = table.astype({"task_id": "str", "link_id": int, "relay": "str", "start": float})
    start = NOON + pd.to_timedelta(table.start, unit="s")
    end = start + pd.Timedelta(seconds=10)
    return table.assign(imager="EO", start=start, data_start=start, end=end, volume_gbit=1.0)


def test_each_kind_of_change():
    old = schedule(
        ("A", 0, "ab"), ("A", 100, "c"), ("A", 200, "d"), ("B", 300, "e"), ("B", 400, "f")
    )
    new = schedule(
        ("A", 0.5, "ab"), ("B", 100, "c"), ("A", 230, "d"), ("B", 300, "g"), ("A", 500, "h")
    )
    changes = link_changes(old, new, NOON)
    assert list(zip(changes.change, changes.reason, strict=True)) == [
        ("moved", "other relay"),
        ("moved", "other times"),
        ("refilled", "other tasks"),
        ("dropped", ""),
        ("added", ""),
    ]


PLANS = st.lists(
    st.tuples(st.sampled_from("AB"), st.text("abc", min_size=1, max_size=3)), max_size=5
)


@settings(max_examples=15)
@given(PLANS, PLANS)
def test_the_changes_turn_the_old_links_into_the_new(old, new):
    old, new = (
        {(relay, 100 * slot, tasks) for slot, (relay, tasks) in enumerate(plan)}
        for plan in (old, new)
    )
    changes = link_changes(schedule(*sorted(old)), schedule(*sorted(new)), NOON)
    for prefix, expected in (("previous_", old - new), ("", new - old)):
        rows = changes.dropna(subset=f"{prefix}relay")
        starts_s = [(time - NOON).total_seconds() for time in rows[f"{prefix}start"]]
        listed = zip(rows[f"{prefix}relay"], starts_s, strict=True)
        assert sorted(listed) == sorted(link[:2] for link in expected)
