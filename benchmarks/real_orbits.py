"""Margins and steadiness, on element sets as they were published.

    .venv/bin/python benchmarks/real_orbits.py [mornings] [margin] [steady]

`mornings` plans from noon on each dated folder of --history/mornings, and judges on the next day's.
The other parts plan on `planned`, swap to `swapped` six and a half hours in, and judge on `flown`.
Each of these folders has planet.tle, and a file for each constellation of relays.
"""

import argparse
import logging
import tempfile
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lightpass.data import Run, load_scenario
from lightpass.flows import run_scenario
from lightpass.flows.replay import replay_run

HISTORY = Path(__file__).parents[2] / "shared/elements/history"
RULES = {"held": True, "paper": False}
IMAGERS = ["SKYSAT*", "PELICAN*"]
TERMINAL = {"half_angle_deg": 60, "azimuth_deg": 0, "elevation_deg": -30}
SWAP_AFTER = timedelta(hours=6.5)


class MarginResult(NamedTuple):
    """A plan with `margin = "auto"`, beside the one with no margin."""

    holding_bare: float
    holding: float
    links_bare: float
    links: float
    volume_given_up: float
    latency_added: float

    def __str__(self) -> str:
        return (
            f"{self.holding_bare:7.2%} of {self.links_bare:,.0f} -> {self.holding:7.2%} of"
            f" {self.links:,.0f} links hold, for {self.volume_given_up:.2%} of the volume and"
            f" {self.latency_added:+.1%} of mean latency"
        )


class Trial:
    """One day on one constellation of relays, under one set of rules."""

    def __init__(
        self, planned: Path, flown: Path, start: datetime, relays: str, hold: bool, out: Path
    ) -> None:
        self.flown, self.start, self.relays = flown, start, relays
        self.hold, self.out = hold, out
        self.first_plan = cache(lambda margin: self.plan(planned, start, margin))

    def plan(
        self,
        folder: Path,
        start: datetime,
        margin: object,
        after: Run | None = None,
        **rolling: bool,
    ) -> Run:
        settings = {
            "start": start,
            "imagers": [{"file": folder / "planet.tle", "match": IMAGERS, "terminal": TERMINAL}],
            "relays": [{"file": folder / f"{self.relays}.tle"}],
            "link": {"margin": margin, "hold": self.hold},
            "rolling": rolling,
        }
        out = tempfile.mkdtemp(dir=self.out)
        return run_scenario(load_scenario(overrides=settings), out, previous=after and after.folder)

    def margin(self) -> MarginResult:
        """Links that hold a day later, with no margin and with "auto", and what "auto" costs."""
        flown, runs = self.flown, [self.first_plan(margin) for margin in (0, "auto")]
        files = {"imager": [flown / "planet.tle"], "relay": [flown / f"{self.relays}.tle"]}
        bare, safe = (replay_run(run, files).links for run in runs)
        bare_s, safe_s = (run.record["results"]["latency_mean_s"] for run in runs)
        return MarginResult(
            holding_bare=float(bare["holds"].mean()),
            holding=float(safe["holds"].mean()),
            links_bare=len(bare),
            links=len(safe),
            volume_given_up=1 - safe["volume_gbit"].sum() / bare["volume_gbit"].sum(),
            latency_added=safe_s / bare_s - 1,
        )

    def steady(self, swapped: Path) -> str:
        """Later links that a swap moves, without steadiness and with it, and what that costs."""
        first, swap = self.first_plan("auto"), self.start + SWAP_AFTER
        later = first.table("links").query("start >= @swap")
        runs = [self.plan(swapped, swap, "auto", first, steady=on) for on in (False, True)]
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


def report_mornings(history: Path, rules: str, out: Path) -> None:
    """Starlink on every morning that has a next one, and then the mean and the worst of them."""
    folder, days = history / "mornings", {}
    for morning in sorted(path.name for path in folder.iterdir()):
        noon = datetime.fromisoformat(f"{morning}T12:00Z")
        flown = folder / (noon + timedelta(days=1)).date().isoformat()
        if flown.is_dir():
            trial = Trial(folder / morning, flown, noon, "starlink", RULES[rules], out)
            days[morning] = trial.margin()
            print(f"{morning:<13}{rules:<6}{days[morning]}", flush=True)
    mean = MarginResult(*pd.DataFrame(days.values()).mean())
    worst = min(days, key=lambda morning: days[morning].holding)
    print(f"{'mean':<13}{rules:<6}{mean}")
    print(f"{'worst':<13}{rules:<6}{days[worst].holding:.2%} hold on {worst}", flush=True)


def report_day(given: argparse.Namespace, relays: str, rules: str, out: Path) -> None:
    planned, flown = given.history / "planned", given.history / "flown"
    trial = Trial(planned, flown, given.start, relays, RULES[rules], out)
    if "margin" in given.parts:
        print(f"{relays:<13}{rules:<6}{trial.margin()}", flush=True)
    if "steady" in given.parts:
        print(f"{relays:<13}{rules:<6}{trial.steady(given.history / 'swapped')}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["mornings", "margin", "steady"])
    parser.add_argument("--history", type=Path, default=HISTORY)
    parser.add_argument("--start", type=datetime.fromisoformat, default="2026-07-13T12:00Z")
    parser.add_argument("--relays", nargs="+", default=["iridium-NEXT", "oneweb", "starlink"])
    parser.add_argument("--rules", nargs="+", choices=RULES, default=list(RULES))
    given = parser.parse_args()
    if not given.history.is_dir():
        parser.exit(message=f"Skipped: there are no element sets in {given.history}\n")
    logging.getLogger("lightpass").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        for rules in given.rules:
            if "mornings" in given.parts:
                report_mornings(given.history, rules, Path(scratch))
            for relays in given.relays:
                report_day(given, relays, rules, Path(scratch))
