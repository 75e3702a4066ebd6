"""CPU time, peak memory and size of a run's report and exports, each in a fresh process.

python benchmarks/outputs.py RUN report csv parquet ...
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def measure(folder: Path, output: str) -> str:
    from lightpass.data import open_run

    run, started_s = open_run(folder), time.process_time()
    from lightpass.outputs import export, write_report

    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "out"
        files = [write_report(run, out)] if output == "report" else export(run, output, out).files
        cpu_s = time.process_time() - started_s
        size_mb = sum(file.stat().st_size for file in files) / 1e6
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6  # Linux counts KiB.
    return f"{output:8} {cpu_s:7.2f} CPU s {peak_mb:6.0f} MB of memory {size_mb:8.1f} MB written"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a finished run folder")
    parser.add_argument("outputs", nargs="+", help="`report`, or an export format")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(max_workers=1, max_tasks_per_child=1) as pool:
        for output in arguments.outputs:
            print(pool.submit(measure, arguments.run, output).result())


if __name__ == "__main__":
    main()
