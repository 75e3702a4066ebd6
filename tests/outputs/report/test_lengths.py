import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lightpass.data.tables.parquet import write_table
from lightpass.outputs.report.lengths import count_lengths, quantiles_s


@given(st.lists(st.tuples(st.sampled_from("ab"), st.floats(0.1, 5e6)), min_size=1))
def test_quantiles_are_within_half_a_percent_of_numpys(tmp_path, rows):
    windows = pd.DataFrame(rows, columns=["imager", "duration_s"])
    write_table(windows, tmp_path / "windows.parquet")
    counts, shares = count_lengths(tmp_path / "windows.parquet"), [0.05, 0.5, 0.75]
    for imager, own in windows.groupby("imager"):
        expected = np.quantile(own["duration_s"], shares, method="inverted_cdf")
        assert quantiles_s(counts[imager], shares) == pytest.approx(expected, rel=0.005)
