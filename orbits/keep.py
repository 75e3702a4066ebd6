"""Keeping a run's exact elements and settings, so that it can be repeated offline."""

from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from ..data.files import write_text
from ..data.fleet_settings import Group
from ..data.scenario import Scenario
from .element_set import from_table
from .horizon import horizon_start
from .writers import write_elements

_HEADER = "# Every setting of this run. To repeat it, give this file to `lightpass run`.\n"


def write_repeatable_scenario(scenario: Scenario, satellites: pd.DataFrame, folder: Path) -> None:
    """Write `scenario.toml`, and the files in `elements/` that it points at."""
    # Validating the defaults too writes 0.0 where they say 0, as a repeat of this run would.
    scenario = Scenario.model_validate(
        scenario.model_dump() | {"start": horizon_start(scenario, satellites)}
    )
    content = scenario.model_dump(
        exclude_none=True, exclude={"elements": {"celestrak_url", "cache_dir"}}
    )
    for role in "relay", "imager":
        members = satellites.loc[satellites["role"] == role]
        content[f"{role}s"] = _kept_groups(scenario.groups(role), members, role, folder)
    if scenario.tasks.file is not None:
        content["tasks"]["file"] = "tasks.parquet"
    write_text(folder / "scenario.toml", _HEADER + tomli_w.dumps(content))


def _kept_groups(
    groups: tuple[Group, ...], members: pd.DataFrame, role: str, folder: Path
) -> list[dict[str, Any]]:
    kept = []
    # The group past the scenario's own holds the skyfield objects, if any were given.
    for index, group in enumerate([*groups, None]):
        if group and group.designed:
            kept.append(group.model_dump(exclude_none=True))
        elif sets := from_table(members.loc[members["group"] == index]):
            file = f"elements/{role}s-{len(kept) + 1}.csv"
            write_elements(sets, folder / file)
            terminal = group.model_dump(include={"terminal"}, exclude_none=True) if group else {}
            kept.append({"file": file} | terminal)
    return kept
