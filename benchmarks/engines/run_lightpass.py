"""Lightpass, through its Python API. Unlike its peers, it also measures and scores each window."""

import math

import job

from lightpass.data import load_scenario
from lightpass.orbits import load_satellites
from lightpass.visibility import find_windows

if job.TO_STATIONS:
    receivers = {"stations": [{"file": job.RECEIVERS, "min_elevation_deg": job.MASK_DEG}]}
else:
    receivers = {"relays": [{"file": job.RECEIVERS}]}
scenario = load_scenario(
    overrides={
        "start": job.START,
        "hours": job.HOURS,
        "imagers": [{"file": job.IMAGERS}],
        **receivers,
        "link": {"max_range_km": math.inf, "grazing_altitude_km": 0},
    }
)
satellites = load_satellites(scenario)
job.timed(lambda: find_windows(satellites, scenario, workers=1)).to_parquet(job.OUT)
