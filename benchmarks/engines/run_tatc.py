"""TAT-C, with its default settings."""

import job
from sgp4.io import fix_checksum
from tatc.analysis import collect_space_observations
from tatc.schemas import GeneralPerturbationsOrbit, Satellite


def designated(first: str, second: str) -> list[str]:
    """TAT-C needs an international designator, which a designed orbit lacks."""
    return [fix_checksum(f"{first[:9]}25001A  {first[17:]}"), second]


def search() -> object:
    imagers, relays = (
        [
            Satellite(name=key, orbit=GeneralPerturbationsOrbit.from_tle(designated(*tle)))
            for key, tle in job.element_lines(path).items()
        ]
        for path in (job.IMAGERS, job.RECEIVERS)
    )
    return collect_space_observations(imagers, job.START, job.END, to_satellites=relays)


windows = job.timed(search).rename(columns={"from_satellite": "imager", "to_satellite": "relay"})
windows[["imager", "relay", "start", "end"]].to_parquet(job.OUT)
