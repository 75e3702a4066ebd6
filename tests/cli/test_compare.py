import pandas as pd
import pytest

from lightpass.data.tables.schemas import SCHEMAS
from support.scenarios import QUICK_FLAGS, lightpass
from support.scheduler_problems import ALGORITHMS


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    lightpass("run", "demo", "--direct", *QUICK_FLAGS, "--out", folder)
    return folder


def test_compare_prints_and_writes_the_table_and_leaves_the_run_valid(run):
    printed = lightpass("compare", run, "--seeds", 2).stdout
    trials = pd.read_parquet(run / "comparison.parquet")
    assert set(SCHEMAS["comparison"].names) <= set(trials)
    assert trials["algorithm"].value_counts().to_dict() == dict.fromkeys(ALGORITHMS, 2)
    fronts = pd.read_parquet(run / "comparison_fronts.parquet")
    assert list(fronts) == SCHEMAS["comparison_fronts"].names
    for row in pd.read_parquet(run / "comparison_summary.parquet").itertuples():
        assert f"{row.hypervolume:.1f} ± {row.hypervolume_std:.1f}" in printed
    assert "moead" in (run / "comparison.html").read_text(encoding="utf-8")
    lightpass("verify", run)


def test_one_algorithm_and_one_seed_can_go_elsewhere(run, tmp_path):
    out = tmp_path / "new"
    printed = lightpass("compare", run, "--seeds=1", "--algorithm=greedy", "--out", out).stdout
    assert "nan" not in printed.lower()
    assert pd.read_parquet(out / "comparison.parquet")["algorithm"].tolist() == ["greedy"]


def test_a_run_of_windows_alone_has_nothing_to_compare(tmp_path):
    lightpass("windows", "demo", "--hours", 1, "--out", tmp_path)
    assert "has no tasks to plan" in lightpass("compare", tmp_path, expect=2).stderr
