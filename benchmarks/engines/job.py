"""What the engines' scripts share. Each is run as:

    SCRIPT IMAGERS RECEIVERS START HOURS OUT REPEATS

The receivers are relays' elements, or a CSV of stations. A script finds the windows that Earth
blockage alone allows, or the stations' mask. It writes them to Parquet, and prints the
least CPU time that the search took, propagation included.
"""

import sys
import time
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

Result = TypeVar("Result")

IMAGERS, RECEIVERS, OUT = Path(sys.argv[1]), Path(sys.argv[2]), Path(sys.argv[5])
START = datetime.fromisoformat(sys.argv[3])
HOURS = float(sys.argv[4])
END = START + timedelta(hours=HOURS)
TO_STATIONS, MASK_DEG = RECEIVERS.suffix == ".csv", 5.0


def element_lines(path: Path) -> dict[str, list[str]]:
    lines = [line for line in path.read_text().splitlines() if line[:2] in ("1 ", "2 ")]
    return {str(int(lines[i][2:7])): lines[i : i + 2] for i in range(0, len(lines), 2)}


def sites() -> list[tuple[str, float, float]]:
    """Each station's name, latitude and longitude."""
    rows = (line.split(",") for line in RECEIVERS.read_text().splitlines()[1:])
    return [(name, float(latitude), float(longitude)) for name, latitude, longitude in rows]


def write(windows: Iterable[tuple[str, str, float, float]]) -> None:
    """Write rows of imager, receiver, and start and end in seconds from START."""
    imagers, receivers, *edges_s = zip(*windows, strict=True)
    first_s, kind = START.timestamp(), pa.timestamp("us", "UTC")
    times = [pa.array([round((first_s + s) * 1e6) for s in edge_s], kind) for edge_s in edges_s]
    pq.write_table(pa.table([imagers, receivers, *times], ["imager", "relay", "start", "end"]), OUT)


def timed(search: Callable[[], Result]) -> Result:
    times_s = []
    for _ in range(int(sys.argv[6])):
        began_s = time.process_time()
        result = search()
        times_s.append(time.process_time() - began_s)
    print(min(times_s))
    return result
