"""What people call the columns of a list of sites."""

from ...data.reading.quantities import UNIT_PATTERN
from ...data.reading.sheets import Layout

LENGTH_UNIT = r"k?m|(?:kilo)?met(?:er|re)s?|ft|feet|foot"
# What may follow a height's unit. The geoid is not modelled, so all of these are read alike.
HEIGHT_DATUM = (
    r"a\.?s\.?l\.?|a?\.?m\.?s\.?l\.?|hae|wgs[ _-]?84"
    r"|above[ _](?:the[ _])?(?:(?:mean[ _])?sea[ _]level|msl|ellipsoid)"
)
DEGREE_UNIT = r"(?:decimal[ _]?|dec[ _.]*)?(?:deg(?:rees?|s)?\.?|°|o)|decimal|dec|dd?|dms|ddm"

_OWNER = "(?:(?:ground_station|station|site|gs|geodetic|gps)_)?"
_ELEVATION = "el(?:ev(?:ation)?)?(?:_angle)?"
_ANGLE_UNIT = rf"(?:{DEGREE_UNIT})(?:[ _]?[nsew])?|[new]|north|south|east|west|rad|wgs[ _]?84"

# The best name comes first. Each is a pattern, in which an underscore stands for any spacing.
_NAMES = {
    "name": """name station_name site_name station site gateway title id
        (?:ground|earth)_station(?:_name)? gs(?:_name)? gateway_name facility(?:_name)? observatory
        location(?:_name)? place(?:_name)? target(?:_name)? city(?:_name)? label call_sign
        (?:ground_station|station|site|gs)_(?:id|code) code""",
    "latitude": f"latitude lat {_OWNER}lat(?:itude)? y",
    "longitude": f"longitude lon long lng {_OWNER}(?:longitude|long?|lng) x",
    "altitude": f"""altitude alt height elevation elev {_OWNER}(?:altitude|alt|height|elevation)
        hae ellipsoid(?:al)?_(?:height|altitude) hgt m?asl a?msl h""",
    "mask": f"""min_elevation minimum_elevation elevation_mask mask min(?:imum)?_{_ELEVATION}
        {_ELEVATION}_(?:min(?:imum)?|mask(?:_angle)?|cut_off|limit) min(?:imum)?_{_ELEVATION}_mask
        mask_(?:angle|{_ELEVATION}) min(?:imum)?_horizon horizon cut_off(?:_angle)?""",
    "rate": "rate data_rate",
    "terminals": "terminals",
    "acquisition": "acquisition acquisition_time",
}
# Names that a column of the user's own may well have. They count only over numbers.
AMBIGUOUS_NAME = "h|horizon|cut.?off"

SITE_LAYOUT = Layout(
    names={column: names.split() for column, names in _NAMES.items()},
    required=["name", "latitude", "longitude"],
    unit_patterns={
        "latitude": _ANGLE_UNIT,
        "longitude": _ANGLE_UNIT,
        "altitude": rf"(?:{LENGTH_UNIT})(?:[ _]*(?:{HEIGHT_DATUM}))?|deg"
        rf"|(?:{HEIGHT_DATUM})(?:[ _]*(?:{LENGTH_UNIT}|\((?:{LENGTH_UNIT})\)))?",
        "mask": f"{DEGREE_UNIT}|rad",
        "rate": UNIT_PATTERN,
        "acquisition": "s|sec|min",
    },
    keeps_other_columns=True,
    may_repeat=["latitude", "longitude"],
)

# A table that has both coordinates in one column, as Google Maps or QGIS gives them.
_PAIR_NAMES = """lat(?:itude)?[^a-z]*(?:longitude|long?|lng)
    (?:longitude|long?|lng)[^a-z]*lat(?:itude)? coordinates coords position wkt geometry location"""
PAIR_LAYOUT = Layout(
    names={"position": _PAIR_NAMES.split(), "name": SITE_LAYOUT.names["name"]},
    required=["name", "position"],
    keeps_other_columns=True,
)
