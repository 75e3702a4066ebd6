"""How much of a schedule's data is on board at each task's release."""

import numpy as np
import pandas as pd

from ...data.microseconds import unix_microseconds
from ...data.tables.parquet import TableSource
from .profiles import Axis, Profile
from .rates import read_rates
from .records import Window, columns_us, positions


def on_board_gbit(tasks: pd.DataFrame, slices: pd.DataFrame, windows: TableSource) -> np.ndarray:
    """Just after each task's release, what the slices have yet to send from its imager.

    The tasks come in order of release. Data that no slice sends takes no room.
    """
    if slices.empty:
        return np.zeros(len(tasks))
    imager, release_us = (
        pd.factorize(tasks["imager"])[0],
        unix_microseconds(tasks.loc[:, "release"]),
    )
    task, volume_gbit = positions(slices["task_id"], tasks["task_id"]), slices["volume_gbit"]
    planned_gbit = pd.Series(np.bincount(task, volume_gbit, len(tasks)))
    released_gbit = (
        planned_gbit.groupby(imager).cumsum().groupby([imager, release_us]).transform("max")
    )

    start_us, end_us = columns_us(slices, "data_start", "end")
    axis = Axis(int(start_us.min()), int(end_us.max()) + 1)
    sending = _sending(slices, imager[task], axis, windows)
    sent_gbit = sending.between(axis.at(imager, axis.start_us), axis.at(imager, release_us))
    return np.maximum(released_gbit.to_numpy() - sent_gbit, 0)


def _sending(slices: pd.DataFrame, imager: np.ndarray, axis: Axis, source: TableSource) -> Profile:
    """The rate at which each imager sends. A slice follows the rate steps of its window."""
    spans = Window.zeros(len(slices))
    spans["start_us"], end_us = columns_us(slices, "data_start", "end")
    spans["end_us"] = np.maximum(end_us, spans["start_us"] + 1)
    spans["id"], spans["rate_gbit_us"] = slices["window_id"], 1
    rates = read_rates(source, spans)
    of_step = np.repeat(np.arange(len(spans)), np.diff(rates.first))
    start_us, end_us, rate = (
        rates.steps["start_us"],
        rates.ends_us(spans),
        rates.steps["rate_gbit_us"],
    )
    # Scale each slice's rates so that they add up to exactly its volume.
    scale = slices["volume_gbit"].to_numpy() / np.bincount(of_step, (end_us - start_us) * rate)
    start, end = (axis.at(imager[of_step], time_us) for time_us in (start_us, end_us))
    order = np.argsort(start, kind="stable")
    return Profile(start[order], end[order], (rate * scale[of_step])[order])
