"""CCSDS Orbit Ephemeris Messages (502.0-B), in keyword notation. A message holds one satellite."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from ...data import InputError
from ...data.messages import count
from .destination import file_stems
from .ephemeris import SampledOrbit, SampledSegment, sampled_orbits, span, usable_satellites
from .job import ExportJob
from .rows import selected_relays
from .selection import fleet

_MAX_VALUE_CHARACTERS = 200
_STATE = "%s %.6f %.6f %.6f %.9f %.9f %.9f\n"


def write_oem(job: ExportJob) -> str:
    """One satellite goes to the file asked for; several go to a folder of that name."""
    span(job)  # Refuses a run with no orbits.
    wanted = job.selection.named or {*fleet(job.run, "imager"), *selected_relays(job)}
    out, satellites = job.destination.path, usable_satellites(job, wanted)
    satellites = satellites.loc[satellites["role"] != "station"]  # It has no orbit.
    in_folder = len(satellites) > 1 or out.is_dir()
    if in_folder and out.is_file():
        raise InputError(
            f"{out}: is a file, but {count(len(satellites), 'satellite')} need a folder, "
            "as an OEM holds one; name a folder, or choose one imager or relay"
        )
    stems = file_stems(satellites["id"])
    for orbit in sampled_orbits(job, satellites):
        path = out / f"{stems[orbit.id]}.oem" if in_folder else out
        with job.destination.open_text(path) as file:
            file.writelines(_message(orbit))
    if not job.destination.files:
        raise InputError(f"{job.run.folder}: none of the chosen satellites has an orbit to export")
    return count(len(job.destination.files), "ephemeris file")


def _message(orbit: SampledOrbit) -> Iterator[str]:
    yield "CCSDS_OEM_VERS = 2.0\n"
    yield f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}\n"
    yield "ORIGINATOR = LIGHTPASS\n"
    for segment in orbit.segments:
        yield from _segment(orbit, segment)


def _segment(orbit: SampledOrbit, segment: SampledSegment) -> Iterator[str]:
    from ...orbits.formats.oem import ID_COMMENT

    epochs = np.datetime_as_string(segment.times).tolist()
    yield "\nMETA_START\n"
    if orbit.by_sgp4:
        yield "COMMENT Propagated from mean elements by SGP4, and no more accurate than they are.\n"
    metadata = {
        f"COMMENT {ID_COMMENT}": orbit.id,
        "OBJECT_NAME": orbit.name or orbit.id,
        "OBJECT_ID": orbit.designator or orbit.id,
        "CENTER_NAME": "EARTH",
        "REF_FRAME": "GCRF",
        "TIME_SYSTEM": "UTC",
        "START_TIME": epochs[0],
        "STOP_TIME": epochs[-1],
        "INTERPOLATION": "LAGRANGE",
        "INTERPOLATION_DEGREE": str(segment.degree),
    }
    for keyword, value in metadata.items():
        # The standard allows only printable ASCII, on lines of at most 254 characters.
        yield f"{keyword} = {re.sub(r'[^ -~]', '?', value)[:_MAX_VALUE_CHARACTERS]}\n"
    yield "META_STOP\n\n"
    states = np.hstack([segment.position_km, segment.velocity_km_s]).tolist()
    for epoch, state in zip(epochs, states, strict=True):
        yield _STATE % (epoch, *state)
