"""The times in which imagers take the pictures of the ledger's tasks, and so hold no link."""

import numpy as np
import pandas as pd

from ...data import Scenario
from ...data.microseconds import ceil_us


def pictures_of(ledger: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """Each picture's `task_id`, `imager`, `start` and `end`. Only a cancelled task has none."""
    own_s = np.full(len(ledger), np.nan)
    takes_time = not scenario.hardware.link_while_imaging
    if takes_time and "imaging_s" in ledger:
        own_s = ledger["imaging_s"].to_numpy(float, na_value=np.nan)
    length_us = ceil_us(np.nan_to_num(own_s, nan=scenario.tasks.imaging_s)) * takes_time
    pictures = ledger.loc[:, ["task_id", "imager"]].assign(
        start=ledger["release"] - length_us.astype("timedelta64[us]"), end=ledger["release"]
    )
    return pictures.loc[(length_us > 0) & (ledger["status"] != "cancelled")]


def without_stale_imaging(ledger: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """`imaging_s` is seconds while the rule is on, and a user's own text while it is off.

    If the rule has been switched since the ledger was written, the task file gives the column anew.
    """
    if "imaging_s" not in ledger:
        return ledger
    is_text = ledger["imaging_s"].dtype.kind != "f"
    is_stale = is_text != scenario.hardware.link_while_imaging
    return ledger.drop(columns="imaging_s") if is_stale else ledger
