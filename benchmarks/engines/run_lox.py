"""lox-space, called as its documentation recommends."""

import job
import lox_space as lox

imagers = job.element_lines(job.IMAGERS)
start, end = (lox.UTC(*time.timetuple()[:6]).to_scale("TAI") for time in (job.START, job.END))


def spacecraft(lines: dict[str, list[str]]) -> list[lox.Spacecraft]:
    return [lox.Spacecraft(key, lox.SGP4(tle)) for key, tle in lines.items()]


def search_relays() -> lox.VisibilityResults:
    everything = spacecraft(imagers | job.element_lines(job.RECEIVERS))
    scenario = lox.Scenario(start, end, spacecraft=everything)
    return lox.VisibilityAnalysis(
        scenario,
        ensemble=scenario.propagate(),
        step=lox.TimeDelta(60),
        inter_satellite_filter=lambda a, b: (a.id() in imagers) != (b.id() in imagers),
    ).compute()


def search_stations() -> lox.VisibilityResults:
    stations = [
        lox.GroundStation(
            name,
            lox.EllipsoidLocation("IAU_EARTH", lon * lox.deg, lat * lox.deg, 0 * lox.km),
            min_elevation=job.MASK_DEG * lox.deg,
        )
        for name, lat, lon in job.sites()
    ]
    scenario = lox.Scenario(start, end, spacecraft=spacecraft(imagers), ground_stations=stations)
    ensemble = scenario.propagate()
    return lox.VisibilityAnalysis(scenario, ensemble=ensemble, step=lox.TimeDelta(60)).compute()


if job.TO_STATIONS:
    by_pair = job.timed(search_stations).ground_space_intervals()
else:
    by_pair = job.timed(search_relays).inter_satellite_intervals()
job.write(
    (
        *(pair if pair[0] in imagers else pair[::-1]),
        float(i.start() - start),
        float(i.end() - start),
    )
    for pair, intervals in by_pair.items()
    for i in intervals
)
