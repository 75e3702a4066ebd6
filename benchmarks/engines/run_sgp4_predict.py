"""sgp4-predict's passes over stations, with its default steps."""

import job
from sgp4_predict import GeodeticPoint, Interval, Predictor, Tle

imagers = job.element_lines(job.IMAGERS)
horizon = Interval(start=job.START, end=job.END)
# Like the other engines, it is to report the passes that are under way at either end.
AT_THE_ENDS = {"skip_leading_partial": False, "clamp_to_interval": True}


def search() -> list[tuple[str, str, list]]:
    sites = {
        name: GeodeticPoint(latitude_deg=lat, longitude_deg=lon, altitude=0.0)
        for name, lat, lon in job.sites()
    }
    predictors = {key: Predictor.from_tle(Tle(key, *tle)) for key, tle in imagers.items()}
    return [
        (key, name, list(predictor.transits_iter(site, horizon, job.MASK_DEG, **AT_THE_ENDS)))
        for key, predictor in predictors.items()
        for name, site in sites.items()
    ]


job.write(
    (key, name, max((t.start - job.START).total_seconds(), 0), (t.end - job.START).total_seconds())
    for key, name, transits in job.timed(search)
    for t in transits
)
