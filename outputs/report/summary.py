"""The top of a run's page: what was run, and the answer."""

from typing import Any

from ...data import Run
from ...data.messages import count
from ..wording import VolumeUnit, horizon, number, percent
from .page import Tile
from .plan import Plan


def facts(run: Run) -> list[str]:
    results = run.record["results"]
    found = [horizon(run.scenario)]
    if satellites := results.get("satellites"):
        found += [count(satellites["imagers"], "imager"), count(satellites["relays"], "relay")]
        if satellites.get("excluded"):
            found.append(f"{satellites['excluded']:,} left out")
    if "algorithm" in results:
        found.append(f"{results['algorithm']}, seed {results['seed']}")
    if results.get("interrupted"):
        found.append("search stopped early")
    return found


def plan_headline(plan: Plan, results: dict[str, Any]) -> str:
    tasks = count(len(plan.tasks), "task")
    if plan.slices.empty:
        return f"The plan holds no links, for {tasks}."
    share = percent(results["delivered_gbit"] / results["requested_gbit"])
    finished = plan.tasks["finished"].sum()
    return f"The plan delivers {share} of the data and finishes {finished:,} of {tasks}."


def plan_tiles(plan: Plan, results: dict[str, Any]) -> list[Tile]:
    urgent, finished = plan.tasks["urgent"].to_numpy(), plan.tasks["finished"].to_numpy()
    tiles = []
    for name, members in (("urgent", urgent), ("routine", ~urgent), ("mean", urgent | ~urgent)):
        share = results[f"{name}_completion"]
        note = f"{finished[members].sum():,} of {count(int(members.sum()), 'task')} finished"
        note = note if members.any() else "no such tasks"
        tiles.append(Tile(f"{name.title()} completion", percent(share), note, share, name))

    delivered, requested = results["delivered_gbit"], results["requested_gbit"]
    asked = f"of {VolumeUnit().text(requested)} requested"
    certificate = f"utility {number(results['utility'], 4)}, bound {number(results['bound'], 4)}"
    return [
        *tiles,
        Tile(
            "Delivered",
            VolumeUnit().text(delivered),
            asked,
            delivered / requested if requested else None,
        ),
        Tile("Gap to the proven bound", number(results["gap"], 4), certificate),
    ]


def geometry_headline(results: dict[str, Any]) -> str:
    geometry = results["geometry"]
    windows, relays = count(geometry["windows"], "window"), count(geometry["relays_seen"], "relay")
    return f"The imagers have {windows} to {relays}."


def geometry_tiles(results: dict[str, Any]) -> list[Tile]:
    geometry = results["geometry"]
    short, conflicts = geometry["share_under_200_s"], geometry["conflict_share"]
    mean = f"mean {number(geometry['mean_duration_s'], 0, 's')}"
    return [
        Tile("Windows", number(geometry["windows"])),
        Tile("Median length", number(geometry["median_duration_s"], 0, "s"), mean),
        Tile("Under 200 s", percent(short), "of windows", short),
        Tile("In conflict", percent(conflicts), "another imager sees the relay too", conflicts),
    ]
