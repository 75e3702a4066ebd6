"""A finished run in a few lines, for the terminal and for Prefect's UI."""

from collections.abc import Iterator
from typing import Any

from ..data import Run
from ..data.messages import count
from ..data.reading.times import format_time
from .stages.handover.summary import rolling_rows


def summary_rows(run: Run) -> list[tuple[str, str]]:
    """(label, text) pairs."""
    scenario, results = run.scenario, run.record["results"]
    assert scenario.start is not None
    horizon = f"{scenario.hours:.4g} h from {format_time(scenario.start)}"
    rows = [("Scenario", f"{scenario.name}, {horizon}"), *_geometry_rows(results)]
    if "utility" in results:
        rows += _plan_rows(results)
    if "rolling" in results:
        rows += rolling_rows(results)
    if warnings := run.record["warnings"]:
        rows.append(("Warnings", f"{len(warnings)}, listed in run.json and the report"))
    return [*rows, ("Files", str(run.folder)), ("Report", str(run.folder / "report.html"))]


def summary_text(run: Run) -> str:
    return "\n".join(f"{label:<11} {text}" for label, text in summary_rows(run))


def _geometry_rows(results: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if satellites := results.get("satellites"):
        roles = ("imager", "relay", "station", "gateway")
        text = ", ".join(count(n, role) for role in roles if (n := satellites.get(f"{role}s")))
        if satellites["excluded"]:
            text += f"; {satellites['excluded']:,} left out"
        if satellites["partial"]:
            text += f"; {satellites['partial']:,} usable for part of the time"
        yield "Satellites", text
    if geometry := results.get("geometry"):
        yield (
            "Windows",
            f"{geometry['windows']:,}, of mean {geometry['mean_duration_s']:,.0f} s; "
            f"{geometry['conflict_share']:.1%} in conflict",
        )


def _plan_rows(results: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Tasks", f"{results['tasks']:,}, of which {results['urgent_tasks']:,} urgent"
    yield "Plan", f"{count(results['slices'], 'slice')} by {results['algorithm']}, verified"
    if not results["tasks"]:
        return
    yield "Completion", _completion(results)
    yield "Delivered", f"{results['delivered_gbit']:,.0f} of {results['requested_gbit']:,.0f} Gbit"
    yield (
        "Utility",
        f"{results['utility']:.4f}; upper bound {results['bound']:.4f}, gap {results['gap']:.4f}",
    )
    if results["pick"] != "balanced":
        balanced = results["balanced"]
        yield "Balanced", f"{count(balanced['slices'], 'slice')} would give {_completion(balanced)}"


def _completion(results: dict[str, Any]) -> str:
    shares = {name: results.get(f"{name}_completion") for name in ("urgent", "routine", "mean")}
    return ", ".join(f"{share:.1%} {name}" for name, share in shares.items() if share is not None)
