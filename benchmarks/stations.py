"""Passes over stations, beside three other engines. It is the part `stations` of windows.py."""

from pathlib import Path

import numpy as np
import pandas as pd
from measuring import FLEET_START, accuracy, engine, measure, some_pairs

from lightpass.data import load_scenario
from lightpass.orbits import load_satellites
from support.ground import SkyfieldView

COUNT, MASK_DEG = 100, 5
AT_LEAST = 10  # times as fast as sgp4-predict, the fastest peer


def stations(folder: Path, fleets: Path) -> None:
    """136 imagers over 100 stations for 24 h: CPU time, propagation included, against skyfield."""
    imagers, sites = fleets / "planet.tle", folder / "sites.csv"
    # A Fibonacci lattice spreads them evenly over the globe.
    number = np.arange(COUNT)
    latitude_deg = np.degrees(np.arcsin((2 * number + 1) / COUNT - 1))
    table = {"name": [f"G{n}" for n in number], "lat": latitude_deg, "lon": number * 137.508 % 360}
    pd.DataFrame(table).eval("lon = lon - 180").to_csv(sites, index=False)

    groups = {"imagers": [{"file": imagers}], "stations": [{"file": sites}]}
    scenario = load_scenario(overrides={"start": FLEET_START} | groups)
    satellites = load_satellites(scenario)
    truth = {
        pair: SkyfieldView(satellites, *pair, scenario.start).passes(MASK_DEG, 24)
        for pair in some_pairs(satellites, "station")
    }

    def cpu_s(name: str, repeats: int) -> float:
        job = imagers, sites, FLEET_START, 24, folder / f"{name}.parquet", repeats
        return float(measure(*engine(name), *job).printed)

    def show(name: str, own_s: float, ratio: float) -> None:
        errors = accuracy(pd.read_parquet(folder / f"{name}.parquet"), truth, scenario.start)
        print(f"{name:<14}{own_s:7.3f} s {ratio:6.1f}x {errors}", flush=True)

    # A shared machine's speed drifts, so each of the nearest peer's times is set against our last.
    rounds_s = np.array([(cpu_s("lightpass", 9), cpu_s("sgp4_predict", 2)) for _ in range(5)])
    ours_s, theirs_s = np.median(rounds_s, axis=0)
    ratios = rounds_s[:, 1] / rounds_s[:, 0]
    show("lightpass", ours_s, 1)
    show("sgp4_predict", theirs_s, np.median(ratios))
    print(f"{'':<14}from {ratios.min():.1f}x to {ratios.max():.1f}x (target: at least {AT_LEAST}x)")
    for name in "lox", "brahe":
        theirs_s = cpu_s(name, 1)
        show(name, theirs_s, theirs_s / ours_s)
