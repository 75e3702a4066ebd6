"""brahe's passes over stations, with its default search and the Earth's orientation it ships."""

import brahe
import job

brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
imagers = job.element_lines(job.IMAGERS)
start, end = (
    brahe.Epoch.from_datetime(*time.timetuple()[:5], 0.0, 0.0, brahe.TimeSystem.UTC)
    for time in (job.START, job.END)
)


def search() -> list[brahe.AccessWindow]:
    sites = [brahe.PointLocation(lon, lat, 0.0).with_name(name) for name, lat, lon in job.sites()]
    propagators = [brahe.SGPPropagator.from_tle(*tle) for tle in imagers.values()]
    mask = brahe.ElevationConstraint(job.MASK_DEG)
    config = brahe.AccessSearchConfig(parallel=False)
    return brahe.location_accesses(sites, propagators, start, end, mask, config=config)


job.write(
    (str(w.satellite_id), w.location_name, w.window_open - start, w.window_close - start)
    for w in job.timed(search)
)
