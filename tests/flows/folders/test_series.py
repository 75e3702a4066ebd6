import json
import shutil
import threading
from datetime import UTC, datetime, timedelta

import pytest

from lightpass.data import InputError, load_scenario, open_run
from lightpass.flows.folders.series import run_in_series
from lightpass.flows.pipeline import run_job
from lightpass.flows.service import plan_service
from support.scenarios import quick_demo

NOON = datetime(2026, 4, 27, 12, tzinfo=UTC)


def run(series, hour, overrides=None, **options):
    time = NOON + timedelta(hours=hour)
    scenario = quick_demo({"start": time} | (overrides or {}))
    return run_in_series(scenario, series, time, f"{hour:08x}", **options)


def names(series):
    return sorted(path.name for path in series.iterdir() if not path.name.startswith("."))


def test_latest_moves_only_to_a_finished_run(tmp_path):
    first = run(tmp_path, 0)
    assert names(tmp_path) == ["20260427T120000Z-00000000", "latest"]
    with pytest.raises(InputError, match="no windows"):
        run(tmp_path, 1, {"link.max_range_km": 1})
    assert (tmp_path / "latest").resolve() == first.folder

    second = run(tmp_path, 1)
    assert second.record["previous"] == str(first.folder)
    assert open_run(tmp_path / "latest").record == second.record
    assert run(tmp_path, 1).record == second.record


def test_retention_is_opt_in_and_spares_other_folders(tmp_path):
    (tmp_path / "2020-notes").mkdir()
    for hour in range(3):
        run(tmp_path, hour, windows_only=True)
    assert len(names(tmp_path)) == 5
    run(tmp_path, 3, windows_only=True, keep=2)
    assert [name[:11] for name in names(tmp_path)] == [
        "2020-notes",
        "20260427T14",
        "20260427T15",
        "latest",
    ]


def test_runs_of_one_series_never_overlap(tmp_path):
    events, inside = [], threading.Event()

    def execute(job):
        events.append("start")
        inside.set()
        finished = run_job(job)
        events.append("end")
        return finished

    thread = threading.Thread(target=run, args=(tmp_path, 0), kwargs={"execute": execute})
    thread.start()
    inside.wait()
    assert run(tmp_path, 1, execute=execute).record["previous"]
    thread.join()
    assert events == ["start", "end", "start", "end"]


def service(cron=None, every=None):
    return plan_service("demo", {"start": "now"}, cron, every, None, None, None, False)


def test_schedules_are_checked_before_any_server_starts():
    assert service(every="1.5h").interval == timedelta(minutes=90)
    assert service(cron="0 */6 * * *").cron and service(cron="@daily").cron
    for bad in ({}, {"cron": "61 * * * *"}, {"every": "soon"}, {"every": "0"}):
        with pytest.raises(InputError, match=r"--cron|--every"):
            service(**bad)


def test_overrides_survive_prefects_json():
    overrides = {"start": "now", "link.max_range_km": float("inf")}
    stored = plan_service("demo", overrides, None, "1h", None, None, None, False).parameters
    sent = json.loads(json.dumps(stored["overrides"], allow_nan=False))
    assert load_scenario("demo", sent).link.max_range_km == float("inf")


def test_a_series_keeps_to_its_kind_and_its_history(tmp_path):
    first = run(tmp_path, 0)
    with pytest.raises(InputError, match="a series of plans"):
        run(tmp_path, 1, windows_only=True, keep=1)
    assert (tmp_path / "latest").resolve() == first.folder
    shutil.rmtree(first.folder)
    with pytest.raises(InputError, match="no such folder"):
        run(tmp_path, 2)
