import csv
import re
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from lightpass.data.messages import collect_warnings
from lightpass.outputs import export
from support.made_runs import make_run

MILLISECOND = timedelta(milliseconds=1)


def accesses(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def utcg(text):
    assert re.fullmatch(r"[1-9]\d? [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d\.\d{3}", text)
    return datetime.strptime(text, "%d %b %Y %H:%M:%S.%f").replace(tzinfo=UTC)


@pytest.mark.parametrize("table", ["windows", "schedule"])
def test_accesses_lie_just_inside_their_windows(run, tmp_path, monkeypatch, table):
    monkeypatch.setattr("lightpass.outputs.exports.rows._BATCH_ROWS", 5)
    export(run, "stk", tmp_path / "a.csv", table=table)
    seen = Counter()
    rows = accesses(tmp_path / "a.csv")
    for row, window in zip(rows, run.table("windows").itertuples(), strict=True):
        start, stop = utcg(row["Start Time (UTCG)"]), utcg(row["Stop Time (UTCG)"])
        assert window.start <= start < window.start + MILLISECOND
        assert window.end - MILLISECOND < stop <= window.end
        assert float(row["Duration (sec)"]) == (stop - start).total_seconds()
        assert float(row["Rate (Gbit/s)"]) == window.rate_gbps
        seen[window.imager, window.relay] += 1
        assert int(row["Access"]) == seen[row["From"], row["To"]]


@pytest.mark.parametrize("short", [1, 36])
def test_a_window_too_short_to_write_is_reported(tmp_path, short):
    def edit(tables):
        windows = tables["windows"]
        windows.loc[: short - 1, "end"] = windows["start"] + MILLISECOND

    with collect_warnings() as warnings:
        export(make_run(tmp_path, "windows", edit=edit), "stk", tmp_path / "a.csv")
    assert len(accesses(tmp_path / "a.csv")) == 36 - short
    assert warnings[0].startswith(f"left out {short} row")


def test_stations_are_listed_and_lost_rate_steps_are_reported(operator_run, tmp_path):
    with collect_warnings() as warnings:
        export(operator_run, "stk", tmp_path / "a.csv", relays=["Svalbard", "R01-01"])
    rows = [(row["To"], row["Access"]) for row in accesses(tmp_path / "a.csv")]
    assert rows[:3] == [("R01-01", "1"), ("Svalbard", "1"), ("Svalbard", "2")]
    assert "1 row whose rate steps" in warnings[0]
