"""TAT-C, with its default settings."""

import job
from tatc.analysis import collect_space_observations
from tatc.schemas import GeneralPerturbationsOrbit, Satellite


def search() -> object:
    imagers, relays = (
        [
            Satellite(name=key, orbit=GeneralPerturbationsOrbit.from_tle(tle))
            for key, tle in job.element_lines(path).items()
        ]
        for path in (job.IMAGERS, job.RELAYS)
    )
    return collect_space_observations(imagers, job.START, job.END, to_satellites=relays)


windows = job.timed(search).rename(columns={"from_satellite": "imager", "to_satellite": "relay"})
windows[["imager", "relay", "start", "end"]].to_parquet(job.OUT)
