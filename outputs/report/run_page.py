"""The page of one run: the answer first, then the plan, the geometry and how it was made."""

from pathlib import Path

from ...data import Run
from ..names import satellite_names
from .completion import completion_section
from .geometry import geometry_section
from .page import Page, write_page
from .plan import read_plan
from .record import record_section, rolling_section
from .search import search_section
from .summary import facts, geometry_headline, geometry_tiles, plan_headline, plan_tiles
from .timeline import timeline_section
from .unfinished import unfinished_section


def write_report(run: Run, path: str | Path | None = None) -> Path:
    """Write the run's page, by default to report.html in its folder, and return its path."""
    names, results = satellite_names(run), run.record["results"]
    plan = None if run.record["command"] == "windows" else read_plan(run)

    sections = []
    if plan:
        sections += [
            timeline_section(plan, run.scenario, names),
            completion_section(plan),
            unfinished_section(plan, names),
            rolling_section(results),
            search_section(run),
        ]
    sections.append(geometry_section(run, names))
    if run.has("satellites"):
        # Imported here because only runs with orbits need sgp4 and skyfield.
        from .world_map import map_section

        sections.append(map_section(run, plan, names))
    sections.append(record_section(run))

    page = Page(
        kind="Link plan" if plan else "Link windows",
        title=run.scenario.name,
        facts=facts(run),
        headline=plan_headline(plan, results) if plan else geometry_headline(results),
        tiles=plan_tiles(plan, results) if plan else geometry_tiles(results),
        warnings=run.record.get("warnings", ()),
        sections=[section for section in sections if section],
    )
    return write_page(page, Path(path or run.folder / "report.html"))
