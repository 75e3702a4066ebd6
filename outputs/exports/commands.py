"""Each satellite's and station's timed list: whom to acquire, where to point, and what to send."""

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data import InputError
from ...data.messages import count, warn
from ...data.tables.rate_steps import RATE_COLUMNS, rate_spans
from ...data.tables.schemas import TIME
from ...data.tables.terminal_columns import radio_ids
from ..names import satellite_names
from ..sites import station_ids
from .delimited import csv_writer
from .destination import file_stems
from .job import ExportJob
from .rows import selected_rows
from .selection import ROLES, fleet

_POINTING_DIGITS = {
    "azimuth_deg": 5,
    "elevation_deg": 5,
    "range_km": 3,
    "range_rate_km_s": 6,
    "doppler_ghz": 6,
}
_SLEW_DIGITS = dict.fromkeys(["from_azimuth_deg", "from_elevation_deg", "slew_deg"], 5)
_POINT_AHEAD = [f"point_ahead{axis}_urad" for axis in ("", "_x", "_y", "_z")]
_DIGITS = _POINTING_DIGITS | dict.fromkeys(_POINT_AHEAD, 3) | _SLEW_DIGITS
_SCHEMA = pa.schema(
    {
        "satellite": pa.string(),
        "time": TIME,
        "command": pa.string(),
        "until": TIME,
        "link_id": pa.int64(),
        "partner": pa.string(),
        "partner_name": pa.string(),
        **dict.fromkeys(_POINTING_DIGITS, pa.float64()),
        "rate_gbps": pa.float64(),
        "task_id": pa.string(),
        "volume_gbit": pa.float64(),
        **dict.fromkeys([*_POINT_AHEAD, *_SLEW_DIGITS], pa.float64()),
    }
)
# The order of one link's commands at one instant.
_ORDER = ["slew", "acquire", "track", "rate", "send", "release"]


def write_commands(job: ExportJob) -> str:
    """All lists go into a file that ends in .csv, or each into its own in a folder."""
    out = job.destination.path
    in_folder = out.is_dir() or out.suffix.lower() != ".csv"
    if in_folder and out.is_file():
        raise InputError(f"{out}: is a file; name a folder, or a file that ends in .csv")
    batches = list(selected_rows(job, RATE_COLUMNS, table="links"))
    lists = _lists(job, pd.concat(batches)) if batches else {}
    if in_folder:
        stems = file_stems(id_ for role in ROLES for id_ in fleet(job.run, role))
        paths = {id_: out / f"{stem}.csv" for id_, stem in stems.items()}
        # An earlier list must not outlive its plan, even where the new one is empty.
        owners = job.selection.named or {
            *fleet(job.run, "imager"),
            *station_ids(job.run),
            *lists,
            *(id_ for id_, path in paths.items() if path.exists()),
        }
        files = {paths[id_]: [lists[id_]] if id_ in lists else [] for id_ in sorted(owners)}
    else:
        files = {out: list(lists.values())}
    for path, tables in files.items():
        with csv_writer(job.destination.stage(path), _SCHEMA.names) as append:
            for table in tables:
                append(table)
    commands = sum(map(len, lists.values()))
    return f"{count(commands, 'command')} in {count(len(lists), 'list')}"


def _lists(job: ExportJob, links: pd.DataFrame) -> dict[str, pa.Table]:
    """Each satellite's commands. A filter drops its partners' lists, which would be partial."""
    events = pd.concat([_pointing(job, links), _rates(links), _files(job, links)])
    if job.run.scenario.limits_slew:
        events = pd.concat([events, _slews(job, links)])
    ends = links.set_index("link_id")[["start", *ROLES]]
    events = events.join(ends, on="link_id")
    events["order"] = pd.Index(_ORDER).get_indexer(pd.Index(events["command"]))
    both = pd.concat(_as_seen_by(end, events) for end in ROLES)
    if named := job.selection.named:
        both = both.loc[both["satellite"].isin(named)]
    both["partner_name"] = both["partner"].map(satellite_names(job.run))
    both = both.sort_values(["satellite", "time", "start", "order"], kind="stable")
    both = both.reindex(columns=_SCHEMA.names).round(_DIGITS)
    table = pa.Table.from_pandas(both, _SCHEMA, preserve_index=False)
    return {str(id_): table.take(rows) for id_, rows in both.groupby("satellite").indices.items()}


def _as_seen_by(end: str, events: pd.DataFrame) -> pd.DataFrame:
    [other] = ROLES.keys() - {end}
    own = {f"{end}_{angle}": angle for angle in ("azimuth_deg", "elevation_deg", *_POINT_AHEAD)}
    seen = events.rename(columns={end: "satellite", other: "partner", **own})
    if end == "imager":
        return seen
    return seen.loc[seen["command"] != "slew"].replace({"command": {"send": "receive"}})


def _pointing(job: ExportJob, links: pd.DataFrame) -> pd.DataFrame:
    """The acquire, track and release commands of each link, with where both ends point."""
    if job.run.has("satellites"):
        from ...visibility import sample_windows

        as_windows = links[["start", "end", *ROLES]].assign(window_id=links["link_id"])
        satellites = job.run.table("satellites")
        samples = sample_windows(satellites, as_windows, job.step_s)
        by_laser = ~samples["relay"].isin(radio_ids(satellites, job.run.scenario))
        if by_laser.any():
            samples = samples.join(_point_ahead(satellites, samples.loc[by_laser]))
        samples = samples.drop(columns=list(ROLES)).rename(columns={"window_id": "link_id"})
        wavelength_nm = job.run.scenario.link.wavelength_nm
        samples["doppler_ghz"] = -1000 * samples["range_rate_km_s"] / wavelength_nm
    else:
        warn(f"{job.run.folder}: has no orbits, so the commands have no pointing, range or Doppler")
        samples = links.melt("link_id", ["start", "end"], value_name="time")
    by_link = samples.groupby("link_id")
    first, last = by_link.cumcount() == 0, by_link.cumcount(ascending=False) == 0
    samples["command"] = "track"
    samples.loc[first, "command"], samples.loc[last, "command"] = "acquire", "release"
    return samples.assign(until=by_link["time"].transform("max").where(first))


def _point_ahead(satellites: pd.DataFrame, samples: pd.DataFrame) -> pd.DataFrame:
    from ..sight_lines import point_ahead_urad

    columns = {}
    for end, ahead_urad in point_ahead_urad(satellites, samples, samples["time"]).items():
        parts = [np.linalg.norm(ahead_urad, axis=1), *ahead_urad.T]
        columns |= {f"{end}_{name}": part for name, part in zip(_POINT_AHEAD, parts, strict=True)}
    return pd.DataFrame(columns, samples.index)


def _slews(job: ExportJob, links: pd.DataFrame) -> pd.DataFrame:
    """The slew before each link, even if the filters leave out the link that it turns from."""
    from ..terminal_use import links_with_limits, planned_slews

    slews = planned_slews(job.run, links_with_limits(job.run))
    names = {"start": "time", "end": "until", "angle_deg": "slew_deg"}
    names |= {f"to_{angle}": f"imager_{angle}" for angle in ("azimuth_deg", "elevation_deg")}
    slews = slews.loc[slews["link_id"].isin(links["link_id"])].rename(columns=names)
    return slews.filter(
        ["link_id", *names.values(), "from_azimuth_deg", "from_elevation_deg"]
    ).assign(command="slew")


def _rates(links: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (link["link_id"], *span)
        for link in links.to_dict("records")
        for span in rate_spans(link, link["data_start"], link["end"])
    ]
    rates = pd.DataFrame(rows, columns=["link_id", "time", "until", "rate_gbps"])
    return rates.astype(dict.fromkeys(["time", "until"], links["end"].dtype)).assign(command="rate")


def _files(job: ExportJob, links: pd.DataFrame) -> pd.DataFrame:
    slices = job.run.table("schedule")
    slices = slices.loc[slices["link_id"].isin(links["link_id"])]
    return slices[["link_id", "task_id", "volume_gbit"]].assign(
        time=slices["data_start"], until=slices["end"], command="send"
    )
