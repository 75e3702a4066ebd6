"""Margins and steadiness, on element sets as they were published over a day.

    .venv/bin/python benchmarks/real_orbits.py [margin] [steady]

It plans on `planned`, swaps to `swapped` six and a half hours in, and judges on `flown`. Each is a
folder of --history, with planet.tle and a file for each constellation of relays.
"""

import argparse
import itertools
import logging
import tempfile
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import pandas as pd

from lightpass.data import Run, load_scenario
from lightpass.flows import run_scenario
from lightpass.flows.replay import replay_run

HISTORY = Path(__file__).parents[2] / "shared/elements/history"
RULES = {"paper": False, "held": True}
TERMINAL = {"half_angle_deg": 60, "azimuth_deg": 0, "elevation_deg": -30}
SWAP_AFTER = timedelta(hours=6.5)


class Trial:
    """One constellation of relays under one set of rules."""

    def __init__(self, history: Path, start: datetime, relays: str, hold: bool, out: Path) -> None:
        self.history, self.start, self.relays = history, start, relays
        self.hold, self.out = hold, out
        self.first_plan = cache(lambda margin: self.plan("planned", start, margin))

    def plan(
        self,
        snapshot: str,
        start: datetime,
        margin: object,
        after: Run | None = None,
        **rolling: bool,
    ) -> Run:
        folder = self.history / snapshot
        settings = {
            "start": start,
            "imagers": [{"file": folder / "planet.tle", "terminal": TERMINAL}],
            "relays": [{"file": folder / f"{self.relays}.tle"}],
            "link": {"margin": margin, "hold": self.hold},
            "rolling": rolling,
        }
        out = tempfile.mkdtemp(dir=self.out)
        return run_scenario(load_scenario(overrides=settings), out, previous=after and after.folder)

    def margin(self) -> str:
        """Links that hold a day later, with no margin and with "auto", and what "auto" costs."""
        flown = self.history / "flown"
        files = {"imager": [flown / "planet.tle"], "relay": [flown / f"{self.relays}.tle"]}
        bare, safe = (replay_run(self.first_plan(margin), files).links for margin in (0, "auto"))
        cost = 1 - safe["volume_gbit"].sum() / bare["volume_gbit"].sum()
        return (
            f"{bare['holds'].mean():7.2%} -> {safe['holds'].mean():7.2%} of {len(safe):,} links"
            f" hold, for {cost:.2%} of the volume"
        )

    def steady(self) -> str:
        """Later links that a swap moves, without steadiness and with it, and what that costs."""
        first, swap = self.first_plan("auto"), self.start + SWAP_AFTER
        later = first.table("links").query("start >= @swap")
        runs = [self.plan("swapped", swap, "auto", first, steady=on) for on in (False, True)]
        free, steady = (_moved_share(later, run.table("links")) for run in runs)
        best, kept = (run.record["results"]["utility"] for run in runs)
        return (
            f"{free:7.2%} -> {steady:7.2%} of {len(later):,} links move,"
            f" for {1 - kept / best:.2%} of the utility"
        )


def _moved_share(old: pd.DataFrame, new: pd.DataFrame) -> float:
    """A link stays if it keeps its two ends, and its times to within a second."""
    both = old.merge(new, on=["imager", "relay"], suffixes=("", "_new"))
    shifts = [(both[edge] - both[f"{edge}_new"]).abs() for edge in ("start", "end")]
    stays = pd.concat(shifts, axis=1).max(axis=1) < timedelta(seconds=1)
    return 1 - both.loc[stays, "link_id"].nunique() / len(old)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["margin", "steady"])
    parser.add_argument("--history", type=Path, default=HISTORY)
    parser.add_argument("--start", type=datetime.fromisoformat, default="2026-07-13T12:00Z")
    parser.add_argument("--relays", nargs="+", default=["iridium-NEXT", "oneweb", "starlink"])
    parser.add_argument("--rules", nargs="+", choices=RULES, default=list(RULES))
    given = parser.parse_args()
    if not given.history.is_dir():
        parser.exit(message=f"Skipped: there are no element sets in {given.history}\n")
    logging.getLogger("lightpass").setLevel(logging.ERROR)
    for relays, rules in itertools.product(given.relays, given.rules):
        with tempfile.TemporaryDirectory() as scratch:
            trial = Trial(given.history, given.start, relays, RULES[rules], Path(scratch))
            for part in given.parts:
                print(f"{relays:<13}{rules:<6}{part:<7}{getattr(trial, part)()}", flush=True)
