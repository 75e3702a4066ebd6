"""Reading sites from GeoJSON, or from a table in CSV, xlsx or Parquet."""

import json
import math
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from ...data.errors import InputError
from ...data.reading.columns import Columns
from ...data.reading.quantities import UNIT_PATTERN, gbps_per_unit
from ...data.reading.sheets import Layout
from ...data.reading.table_files import read_content, table_columns
from ...data.reading.text import quote
from ...data.scenario.errors import explain_invalid
from ...data.scenario.ground import Site

_TOTAL = r"(?i)(grand )?total:?|sum|average|mean"
_WGS84 = ("CRS84", ":4326", ":4979")
_DEGREES = dict.fromkeys(["", "deg", "degree", "degrees", "°"], 1.0)
_METRES = dict.fromkeys(["", "m", "metres", "meters"], 1.0) | {"km": 1000, "ft": 0.3048}
# Each column's setting in a `Site`, and what one of each unit is worth in it.
_NUMBERS: dict[str, tuple[str, dict[str, float]]] = {
    "latitude": ("latitude_deg", _DEGREES | {"n": 1, "°n": 1, "deg n": 1}),
    "longitude": ("longitude_deg", _DEGREES | {"e": 1, "°e": 1, "deg e": 1}),
    "altitude": ("altitude_m", _METRES),
    "mask": ("min_elevation_deg", _DEGREES),
    "terminals": ("terminals", {"": 1}),
    "acquisition": ("acquisition_s", {"": 1, "s": 1, "sec": 1, "min": 60}),
}
_LAYOUT = Layout(
    {
        "name": ["name", "station_name", "site_name", "station", "site", "gateway", "title", "id"],
        "latitude": ["latitude", "lat"],
        "longitude": ["longitude", "lon", "long", "lng"],
        "altitude": ["altitude", "alt", "height", "elevation", "elev"],
        "mask": ["min_elevation", "minimum_elevation", "elevation_mask", "mask"],
        "rate": ["rate", "data_rate"],
        "terminals": ["terminals"],
        "acquisition": ["acquisition", "acquisition_time"],
    },
    ["name", "latitude", "longitude"],
    dict.fromkeys(["latitude", "longitude", "mask"], "deg(?:rees)?|rad")
    | {"altitude": "k?m|ft|deg", "rate": UNIT_PATTERN, "acquisition": "s|sec|min"},
)


def read_sites(path: Path) -> list[Site]:
    """The content decides the format."""
    source, content = str(path), read_content(path)
    if isinstance(content, str) and content.lstrip().startswith(("{", "[")):
        columns = _geojson_columns(content, source)
    else:
        columns = table_columns(content, _LAYOUT, source)
    if not columns:
        raise InputError(f"{path}: lists no sites")
    table = pd.DataFrame({"name": columns.texts("name")})
    columns.require(~table["name"].duplicated(), "name", "is the name of an earlier site too")
    columns.require(~table["name"].str.fullmatch(_TOTAL), "name", "is no site; delete the row")
    for column in sorted(columns.headings.keys() - {"name"}):
        setting, scale = _setting_and_scale(columns, column)
        blank = None if column in _LAYOUT.required else math.nan
        table[setting] = scale * columns.numbers(column, blank)
    return [_site(row, columns, at) for at, row in enumerate(table.to_dict("records"))]


def _setting_and_scale(columns: Columns, column: str) -> tuple[str, float]:
    if column == "rate":
        return "rate_gbps", columns.scale(column, gbps_per_unit)
    setting, units = _NUMBERS[column]
    title = columns.headings[column].text.lower()

    def per_unit(unit: str) -> float:
        if title.startswith("elev") and column == "altitude" and unit.lower() in _DEGREES:
            raise ValueError("could be a height or a mask; write altitude_m or min_elevation_deg")
        if unit.lower() not in units:
            raise ValueError(f"has a unit that is not known; write {setting}")
        return units[unit.lower()]

    return setting, columns.scale(column, per_unit)


def _site(row: dict[Any, Any], columns: Columns, position: int) -> Site:
    given = {key: value for key, value in row.items() if not pd.isna(value)}
    try:
        return Site.model_validate(given)
    except ValidationError as error:
        (key, *_), cause = explain_invalid(error, given)
        raise columns.error(position, f"{key} {cause}") from None


def _geojson_columns(text: str, source: str) -> Columns | None:
    """The features as a table of their properties, with the points' coordinates over them."""
    rows = [
        _feature_row(feature, f"{source}, feature {number}")
        for number, feature in enumerate(_features(text, source), 1)
    ]
    if not rows:
        return None
    table = pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object)
    return Columns(source, "feature", _LAYOUT.headings(list(table.columns), source), table)


def _features(text: str, source: str) -> list[Any]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{source}: holds too long a number, or is nested too deep") from None
    match content:
        case {"crs": {"properties": {"name": str(system)}}} if not system.endswith(_WGS84):
            raise InputError(f"{source}: is in the system {quote(system)}; save it in WGS84")
        case {"type": "FeatureCollection", "features": list(features)}:
            return features
        case {"type": "Feature"}:
            return [content]
    raise InputError(f"{source}: is JSON, but not a GeoJSON FeatureCollection or Feature")


def _feature_row(feature: Any, place: str) -> dict[str, Any]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [longitude, latitude, *height]}}:
            point = {"longitude": longitude, "latitude": latitude}
        case _:
            raise InputError(f"{place}: is not a Point with a longitude and a latitude")
    properties = feature.get("properties")
    properties = properties if isinstance(properties, dict) else {}
    named = {column: found[0] for column, found in _LAYOUT.matches(list(properties)).items()}
    values = list(properties.values())
    row: dict[str, Any] = {"name": values[named["name"].position] if "name" in named else None}
    if row["name"] is None:
        row["name"] = feature.get("id")
    # Drawing tools write a height of 0 for every point, so a property has the last word.
    if height and "altitude" not in named:
        point["altitude_m"] = height[0]
    for column in named.keys() - _LAYOUT.required:
        row[named[column].text] = values[named[column].position]
    return row | point
