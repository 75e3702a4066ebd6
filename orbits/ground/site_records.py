"""Sites in GeoJSON, plain JSON and KML, each as its properties and its point."""

import json
import re
from collections import Counter
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ...data.errors import InputError
from ...data.messages import count, some, warn
from ...data.reading.text import quote

_WGS84 = ("CRS84", ":4326", ":4979")
_LATITUDE_KEY = re.compile(r"lat(itude)?(?![a-z])|lat(itude)?deg", re.IGNORECASE)


class SiteRecord(NamedTuple):
    """`point` is longitude, latitude and maybe height, or empty if the properties give them."""

    number: int
    properties: dict[str, Any]
    point: list[Any]


def json_records(text: str, source: str) -> tuple[list[SiteRecord], str]:
    """The sites, and the word by which a message calls each."""
    content = _parse_json(text, source)
    match content:
        case {"crs": {"properties": {"name": str(system)}}} if not system.endswith(_WGS84):
            raise InputError(f"{source}: is in the system {quote(system)}; save it in WGS84")
        case {"type": "FeatureCollection", "features": list(items)}:
            word = "feature"
        case {"type": "Feature"}:
            items, word = [content], "feature"
        case _:
            items, word = _listed_objects(content, source), "item"
    return [
        _json_record(item, number, f"{source}, {word} {number}")
        for number, item in enumerate(items, 1)
    ], word


def kml_records(text: str, source: str) -> list[SiteRecord]:
    """The placemarks that are points, from all folders."""
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"{source}: not readable KML: {error}") from None
    records, shapes, above_ground = [], [], []
    for number, mark in enumerate(root.iterfind(".//{*}Placemark"), 1):
        properties = _kml_properties(mark)
        name = quote(properties.get("name") or f"placemark {number}")
        points = mark.findall(".//{*}Point")
        if len(points) != 1:
            shapes.append(name)
            continue
        coordinates = points[0].findtext("{*}coordinates", "")
        point = [part.strip() for part in coordinates.split(",")]
        if len(point) not in (2, 3) or any(len(part.split()) > 1 for part in point):
            raise InputError(
                f"{source}, placemark {number}: {quote(coordinates.strip())} is not"
                " longitude,latitude or longitude,latitude,height"
            )
        if points[0].findtext("{*}altitudeMode", "").strip().startswith("relative"):
            above_ground.append(name)
        records.append(SiteRecord(number, properties, point))
    if shapes:
        marks = count(len(shapes), "placemark")
        warn(f"{source}: left out {marks} with no single point: {some(shapes)}")
    if above_ground:
        warn(f"{source}: the ground's height is not known, and is left out of {some(above_ground)}")
    if links := root.findall(".//{*}NetworkLink"):
        warn(f"{source}: did not follow {count(len(links), 'link')} to other KML files")
    return records


def _kml_properties(mark: Element) -> dict[str, Any]:
    pairs = [(tag, mark.findtext(f"{{*}}{tag}")) for tag in ("name", "description")]
    pairs += [(e.get("name", ""), e.findtext("{*}value")) for e in mark.iterfind(".//{*}Data")]
    pairs += [(e.get("name", ""), e.text) for e in mark.iterfind(".//{*}SimpleData")]
    properties: dict[str, Any] = {}
    for key, value in pairs:
        if value and value.strip():
            properties[f"ExtendedData/{key}" if key in properties else key] = value.strip()
    return properties


def _parse_json(text: str, source: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(content := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{source}: one object has the key {quote(key)} twice")
        return content

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{source}: holds too long a number, or is nested too deep") from None


def _listed_objects(content: Any, source: str) -> list[Any]:
    """From a list, one site, sites by name, or any of those under a key such as "stations"."""
    if isinstance(content, list) and (not content or any(isinstance(i, dict) for i in content)):
        return content
    if isinstance(content, dict) and content:
        by_name = all(isinstance(item, dict) for item in content.values())
        if by_name and any(map(_has_latitude, content.values())):
            return [{"name": name} | item for name, item in content.items()]
        if _is_site(content):
            return [content]
        if keys := [key for key, value in content.items() if _holds_sites(value)]:
            if others := [quote(key) for key in content if key not in keys]:
                warn(f"{source}: read {some([quote(key) for key in keys])}, and not {some(others)}")
            return [item for key in keys for item in _listed_objects(content[key], source)]
    raise InputError(
        f"{source}: is JSON, but not a GeoJSON FeatureCollection, nor a list of objects that have"
        " a name, a latitude and a longitude"
    )


def _has_latitude(value: Any) -> bool:
    return isinstance(value, dict) and any(map(_LATITUDE_KEY.match, value))


def _is_site(value: Any) -> bool:
    return _has_latitude(value) or (
        isinstance(value, dict) and ("geometry" in value or any(map(_has_latitude, value.values())))
    )


def _holds_sites(value: Any) -> bool:
    items = value.values() if isinstance(value, dict) else value
    return isinstance(value, dict | list) and any(map(_is_site, items))


def _json_record(item: Any, number: int, place: str) -> SiteRecord:
    if not isinstance(item, dict):
        raise InputError(f"{place}: is not an object with a name, a latitude and a longitude")
    if "geometry" not in item and item.get("type") != "Feature":
        return SiteRecord(number, _with_position_unnested(item), [])
    given = item.get("properties")
    properties = _with_position_unnested(given) if isinstance(given, dict) else {}
    for key, value in item.items():
        if key not in ("type", "geometry", "properties", "bbox"):
            properties.setdefault(key, value)
    match item.get("geometry"):
        case {"type": "Point", "coordinates": [_, _, *_] as point}:
            return SiteRecord(number, properties, list(point))
        case {"type": "MultiPoint", "coordinates": [[_, _, *_] as point]}:
            return SiteRecord(number, properties, list(point))
        case None if _has_latitude(properties):
            return SiteRecord(number, properties, [])
    raise InputError(f"{place}: is not a Point with a longitude and a latitude")


def _with_position_unnested(item: dict[str, Any]) -> dict[str, Any]:
    """Lift the keys out of an inner object such as "location": {"lat": 1, "lon": 2}."""
    nested = [key for key, value in item.items() if _has_latitude(value)]
    if len(nested) != 1 or _has_latitude(item):
        return dict(item)
    flat = {key: value for key, value in item.items() if key not in nested}
    for key, value in item[nested[0]].items():
        flat[f"{nested[0]}/{key}" if key in flat else key] = value
    return flat
