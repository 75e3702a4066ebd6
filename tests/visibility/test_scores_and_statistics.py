import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lightpass.data import load_scenario
from lightpass.data.tables.parquet import write_table
from lightpass.orbits import load_satellites
from lightpass.scheduler import make_tasks
from lightpass.visibility import find_windows, window_statistics
from support.scenarios import orbit, pair_scenario

TABLE_3 = {
    "windows": 34_211,
    "mean_duration_s": 202.48,
    "median_duration_s": 178.33,
    "share_under_200_s": 0.5680,
    "conflict_share": 0.8654,
    "relays_seen": 573,
    "relays_in_conflict": 555,
}


@pytest.fixture(scope="module")
def paper():
    scenario = load_scenario("paper")
    return find_windows(load_satellites(scenario), scenario)


def test_table_3_of_the_paper(paper):
    assert window_statistics(paper).summary == pytest.approx(TABLE_3, rel=0.005)
    assert 255 <= len(make_tasks(paper, load_scenario("paper"))) <= 275


def test_data_bounds(paper):
    def scaled(column):
        return (column - column.min()) / (column.max() - column.min())

    quality = (
        0.4 * scaled(paper.duration_s)
        + 0.3 * (1 - scaled(paper.range_mean_km))
        + 0.3 * (1 - scaled(paper.radial_velocity_mean_km_s))
    )
    assert np.allclose(paper.quality, quality)
    assert np.allclose(paper.rate_gbps, np.log2(1 + 100 * quality) / np.log2(101))


def test_fixed_bounds():
    scenario = load_scenario("demo", {"link.rate_gbps": 10, "link.max_range_km": 4000})
    windows = find_windows(load_satellites(scenario), scenario)
    assert windows.duration_s.max() > 900
    assert np.allclose(windows.score_duration, (windows.duration_s / 900).clip(upper=1))
    assert np.allclose(windows.score_range, 1 - windows.range_mean_km / 4000)
    assert np.allclose(windows.score_velocity, 1 - windows.radial_velocity_mean_km_s / 15)
    assert np.allclose(windows.rate_gbps, 10 * np.log2(1 + 100 * windows.quality) / np.log2(101))


def test_equal_extremes_score_one():
    ahead = orbit("b", 700, 98, anomaly_deg=9)
    scenario = pair_scenario(orbit("a", 700, 98), ahead, quality={"bounds": "data"})
    assert find_windows(load_satellites(scenario), scenario).quality.tolist() == [pytest.approx(1)]


@given(
    st.lists(st.tuples(st.sampled_from("xy"), st.integers(0, 30), st.integers(1, 12)), min_size=1)
)
def test_hotspots_against_every_pair(rows):
    table = pd.DataFrame(rows, columns=["relay", "start", "length"])
    table["end"] = table.start + table.length
    windows = table.assign(
        **{c: pd.to_datetime(table[c], unit="s", utc=True) for c in ("start", "end")}
    )
    hotspots = window_statistics(windows).hotspots.set_index("relay")
    for relay, own in table.groupby("relay"):
        start, end = own.start.to_numpy(), own.end.to_numpy()
        overlap = (np.minimum.outer(end, end) - np.maximum.outer(start, start)).clip(min=0)
        np.fill_diagonal(overlap, 0)
        assert hotspots.loc[relay].drop("score").to_dict() == {
            "windows": len(own),
            "overlapping_pairs": (overlap > 0).sum() / 2,
            "overlap_s": overlap.sum() / 2,
            "conflict_windows": overlap.any(axis=1).sum(),
            "most_imagers": max(((start <= t) & (t < end)).sum() for t in start),
        }
    figures = hotspots.drop(columns=["windows", "score"])
    scaled = ((figures - figures.min()) / (figures.max() - figures.min())).fillna(0)
    assert np.allclose(hotspots.score, scaled.mean(axis=1))


def test_statistics_from_a_file_read_in_pieces(paper, tmp_path, monkeypatch):
    write_table(paper, tmp_path / "windows.parquet")
    monkeypatch.setattr("lightpass.data.tables.parquet._SEARCHED_AT_ONCE", 997)
    from_file, in_memory = window_statistics(tmp_path / "windows.parquet"), window_statistics(paper)
    assert from_file.summary == in_memory.summary
    pd.testing.assert_frame_equal(from_file.hotspots, in_memory.hotspots)
