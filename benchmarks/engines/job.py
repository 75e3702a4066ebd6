"""What the engines' scripts share. Each is run as: SCRIPT IMAGERS RELAYS START HOURS OUT REPEATS.

A script finds the windows that Earth blockage alone allows, writes them to Parquet, and prints
the least CPU time that the search took, propagation included.
"""

import sys
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

IMAGERS, RELAYS, OUT = Path(sys.argv[1]), Path(sys.argv[2]), Path(sys.argv[5])
START = datetime.fromisoformat(sys.argv[3])
HOURS = float(sys.argv[4])
END = START + timedelta(hours=HOURS)


def element_lines(path: Path) -> dict[str, list[str]]:
    lines = [line for line in path.read_text().splitlines() if line[:2] in ("1 ", "2 ")]
    return {str(int(lines[i][2:7])): lines[i : i + 2] for i in range(0, len(lines), 2)}


def timed(search: Callable[[], Result]) -> Result:
    times_s = []
    for _ in range(int(sys.argv[6])):
        began_s = time.process_time()
        result = search()
        times_s.append(time.process_time() - began_s)
    print(min(times_s))
    return result
