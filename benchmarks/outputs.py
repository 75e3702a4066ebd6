"""CPU time, peak memory and size of a run's report and exports, each in a fresh process.

python benchmarks/outputs.py RUN report csv parquet ...
python benchmarks/outputs.py --workbook 120000

`--workbook` times the writing of a sheet of that many made-up tasks, beside openpyxl's quickest way
to write the same cells with the same formats.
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


def measure_workbook(tasks: int, writer: str) -> float:
    """The CPU seconds to write 16 columns like those of the Tasks sheet."""
    import numpy as np
    import pandas as pd

    from lightpass.outputs.exports.sheets import TIME, Column, write_workbook

    numbers = pd.Series(np.random.default_rng(0).uniform(0, 86_400, tasks))
    times = pd.Timestamp("2026-04-27", tz="UTC") + pd.to_timedelta(numbers.round(3), "s")
    texts = pd.Series([f"task {row}" for row in range(tasks)])
    columns = [Column("Text", texts)] * 8 + [Column("Number", numbers, "0.0")] * 5
    columns += [Column("Time", times, TIME)] * 3
    with tempfile.TemporaryDirectory() as scratch:
        path, started_s = Path(scratch) / "out.xlsx", time.process_time()
        if writer == "lightpass":
            write_workbook({"Tasks": columns}, path)
        else:
            write_with_openpyxl(columns, path)
        return time.process_time() - started_s


def write_with_openpyxl(columns: list, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    values = [c.cells.dt.tz_localize(None) if c.title == "Time" else c.cells for c in columns]
    for row in zip(*(cells.tolist() for cells in values), strict=True):
        cells = [WriteOnlyCell(sheet, value) for value in row]
        for cell, column in zip(cells, columns, strict=True):
            cell.number_format = column.style
        sheet.append(cells)
    book.save(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, nargs="?", help="a finished run folder")
    parser.add_argument("outputs", nargs="*", help="`report`, or an export format")
    parser.add_argument("--workbook", type=int, metavar="TASKS", help="compare with openpyxl")
    arguments = parser.parse_args()
    if not (arguments.outputs or arguments.workbook):
        parser.error("give a run and its outputs, or --workbook")
    with ProcessPoolExecutor(max_workers=1, max_tasks_per_child=1) as pool:
        for output in arguments.outputs:
            print(pool.submit(measure, arguments.run, output).result())
        if tasks := arguments.workbook:
            ours_s, theirs_s = pool.map(measure_workbook, [tasks] * 2, ["lightpass", "openpyxl"])
            ratio = f"{theirs_s / ours_s:.1f} times as long"
            print(f"{tasks:,} rows: {ours_s:.1f} CPU s; openpyxl {theirs_s:.1f} s, {ratio}")


if __name__ == "__main__":
    main()
