import pandas as pd
import pytest
from typer.testing import CliRunner

from lightpass.cli.app import app
from lightpass.data import InputError
from lightpass.data.tables.schemas import SCHEMAS
from support.scenarios import QUICK_FLAGS
from support.scheduler_problems import ALGORITHMS


def printed_by(*words):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    printed_by("run", "demo", "--direct", *QUICK_FLAGS, "--out", folder)
    return folder


def test_compare_prints_and_writes_the_table_and_leaves_the_run_valid(run):
    printed = printed_by("compare", run, "--seeds", 2)
    trials = pd.read_parquet(run / "comparison.parquet")
    assert set(SCHEMAS["comparison"].names) <= set(trials)
    assert trials["algorithm"].value_counts().to_dict() == dict.fromkeys(ALGORITHMS, 2)
    assert (
        list(pd.read_parquet(run / "comparison_fronts.parquet"))
        == SCHEMAS["comparison_fronts"].names
    )
    for row in pd.read_parquet(run / "comparison_summary.parquet").itertuples():
        assert f"{row.hypervolume:.1f} ± {row.hypervolume_std:.1f}" in printed
    assert "moead" in (run / "comparison.html").read_text(encoding="utf-8")
    printed_by("verify", run)


def test_one_algorithm_and_one_seed_can_go_elsewhere(run, tmp_path):
    printed = printed_by(
        "compare", run, "--seeds=1", "--algorithm=greedy", "--out", tmp_path / "new"
    )
    assert "nan" not in printed.lower()
    assert pd.read_parquet(tmp_path / "new" / "comparison.parquet")["algorithm"].tolist() == [
        "greedy"
    ]


def test_a_run_of_windows_alone_has_nothing_to_compare(tmp_path):
    printed_by("windows", "demo", "--hours", 1, "--out", tmp_path)
    with pytest.raises(InputError, match="has no tasks to plan"):
        printed_by("compare", tmp_path)
