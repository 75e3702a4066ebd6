"""Reading a scenario from TOML, with overrides."""

import tomllib
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from .errors import InputError
from .scenario import Scenario
from .text import read_text

BUNDLED = {path.stem: path for path in sorted((Path(__file__).parent / "scenarios").glob("*.toml"))}


def load_scenario(
    source: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    now: datetime | None = None,
) -> Scenario:
    """Read a TOML file or a bundled scenario; with no source, start from the defaults.

    `overrides` maps key paths such as "link.max_range_km" or "relays.0.walker.planes" to values.
    `now` is the time that `start = "now"` stands for.
    """
    content: dict[str, Any] = {}
    if source is not None:
        path = BUNDLED.get(str(source), Path(source))
        content = {"name": path.stem} | tomllib.loads(read_text(path))
        if content.get("start", "now") != "now":
            content.setdefault("epoch", content["start"])
    for key, value in (overrides or {}).items():
        *parents, last = key.split(".")
        table: Any = content
        for parent in parents:
            table = table[int(parent)] if isinstance(table, list) else table.setdefault(parent, {})
        table[last] = value
    if content.get("start") == "now":
        content["start"] = now or datetime.now(UTC).replace(microsecond=0)
    try:
        return Scenario.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{source}: {error}") from None


def parse_value(text: str) -> Any:
    """The value in `--set key=value`: TOML where it is valid TOML, else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
