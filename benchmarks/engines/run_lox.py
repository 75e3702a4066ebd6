"""lox-space, called as its documentation recommends."""

import job
import lox_space as lox
import pyarrow as pa
import pyarrow.parquet as pq

imagers, relays = job.element_lines(job.IMAGERS), job.element_lines(job.RELAYS)
start, end = (lox.UTC(*time.timetuple()[:6]).to_scale("TAI") for time in (job.START, job.END))


def search() -> lox.VisibilityResults:
    spacecraft = [lox.Spacecraft(key, lox.SGP4(tle)) for key, tle in (imagers | relays).items()]
    scenario = lox.Scenario(start, end, spacecraft=spacecraft)
    return lox.VisibilityAnalysis(
        scenario,
        ensemble=scenario.propagate(),
        step=lox.TimeDelta(60),
        inter_satellite_filter=lambda a, b: (a.id() in imagers) != (b.id() in imagers),
    ).compute()


columns = {"imager": [], "relay": [], "start": [], "end": []}
start_s = job.START.timestamp()
for pair, intervals in job.timed(search).inter_satellite_intervals().items():
    imager, relay = pair if pair[0] in imagers else reversed(pair)
    columns["imager"] += [imager] * len(intervals)
    columns["relay"] += [relay] * len(intervals)
    columns["start"] += [round((start_s + float(i.start() - start)) * 1e6) for i in intervals]
    columns["end"] += [round((start_s + float(i.end() - start)) * 1e6) for i in intervals]
for name in ("start", "end"):
    columns[name] = pa.array(columns[name], pa.timestamp("us", "UTC"))
pq.write_table(pa.table(columns), job.OUT)
