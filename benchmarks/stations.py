"""Passes over stations, beside brahe and lox-space. It is the part `stations` of windows.py."""

from pathlib import Path

import numpy as np
import pandas as pd
from measuring import FLEET_START, accuracy, engine, measure, some_pairs

from lightpass.data import load_scenario
from lightpass.orbits import load_satellites
from support.ground import SkyfieldView

COUNT, MASK_DEG = 100, 5


def stations(folder: Path, fleets: Path) -> None:
    """136 imagers over 100 stations for 24 h: CPU time, propagation included, against skyfield."""
    imagers, sites, out = fleets / "planet.tle", folder / "sites.csv", folder / "found.parquet"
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
    cpu_s = {}
    for name, repeats in ("lightpass", 9), ("lox", 1), ("brahe", 1):
        cost = measure(*engine(name), imagers, sites, FLEET_START, 24, out, repeats)
        cpu_s[name] = float(cost.printed)
        errors = accuracy(pd.read_parquet(out), truth, scenario.start)
        ratio = cpu_s[name] / cpu_s["lightpass"]
        print(f"{name:<10}{cpu_s[name]:7.3f} s {ratio:6.1f}x {errors}", flush=True)
