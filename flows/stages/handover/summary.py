"""A rolling run's lines in the summary."""

from collections.abc import Iterator
from typing import Any

from ....outputs.wording import VolumeUnit


def rolling_rows(results: dict[str, Any]) -> Iterator[tuple[str, str]]:
    rolling, volume = results["rolling"], VolumeUnit.of(results).text
    usual = ["finished", "carried", "expired", "new"]
    rarer = [name for name in ("amended", "cancelled", "reopened") if rolling[f"tasks_{name}"]]
    tasks = ", ".join(f"{rolling[f'tasks_{name}']:,} {name}" for name in usual + rarer)
    lost = f", {volume(rolling['lost_gbit'])} lost" if rolling["lost_gbit"] else ""
    yield "Handover", f"{volume(rolling['credited_gbit'])} credited{lost}; tasks: {tasks}"
    confirmed, assumed = (volume(rolling[f"{name}_gbit"]) for name in ("confirmed", "assumed"))
    yield "Ledger", f"{confirmed} confirmed, {assumed} assumed"
    kinds = ["added", "moved", "dropped", *(["refilled"] if rolling["changes_refilled"] else [])]
    changed = ", ".join(f"{rolling[f'changes_{kind}']:,} {kind}" for kind in kinds)
    kept = "{links_unchanged:,} unchanged, {links_frozen:,} frozen".format(**rolling)
    yield "Changes", f"links: {changed}; {kept}"
