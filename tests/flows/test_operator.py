"""The bundled `operator` scenario, in a study and in a rolling plan."""

from datetime import timedelta

import pandas as pd
import pytest

from lightpass.data import load_scenario
from lightpass.flows import run_scenario
from lightpass.scheduler import verify_run
from support.ground import site
from support.scenarios import lightpass

BRIEF = {"hours": 3, "schedule.generations": 1}


@pytest.mark.slow
def test_relays_bring_pictures_down_sooner(tmp_path):
    lightpass("init", "operator", cwd=tmp_path)
    study = ["--vary", "receivers=stations,relays,both", "--direct", "--out", "study"]
    lightpass("sweep", "operator.toml", *study, "--set=schedule.generations=5", cwd=tmp_path)
    table = pd.read_parquet(tmp_path / "study" / "sweep.parquet")
    stations, relays, both = table.itertuples()
    assert stations.windows + relays.windows == both.windows
    assert set(table["tasks_finished"]) == {1200}
    assert both.latency_median_s < stations.latency_median_s / 5


def test_a_rolling_plan_through_stations_and_gateways(tmp_path):
    gateways = {"sites": [site("Kiruna", 67.9, 21), site("Troll", -72, 2.5)], "rate_gbps": 3}
    scenario = load_scenario("operator", BRIEF | {"relays.0.gateways": gateways})
    first = run_scenario(scenario, tmp_path / "first")
    links = first.table("links")
    under_way = links.loc[links["relay"].str.startswith("R") & (links["slices"] > 2)].iloc[1]
    start = (under_way["data_start"] + timedelta(seconds=5)).to_pydatetime()
    later = scenario.model_copy(update={"start": start})
    second = run_scenario(later, tmp_path / "second", previous=first.folder)
    assert verify_run(second.folder) == []
    assert "dropped" not in set(second.table("handover")["status"])
    assert {"Svalbard", under_way["relay"]} <= set(second.table("links")["relay"])
    assert {"gateway", "frozen"} <= set(second.table("windows")["opened_by"])
