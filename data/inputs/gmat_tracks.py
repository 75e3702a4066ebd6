"""GMAT's reports of azimuth and elevation, which list each pass as samples and not as one row."""

from collections.abc import Iterable, Iterator

from ..reading.sheets import Heading, Layout, Row

TRACK_LAYOUT = Layout(
    {"pass": ["pass_number"], "observer": ["observer"], "time": ["time"]},
    required=["pass", "observer", "time"],
)


def with_tracks_as_windows(rows: Iterable[Row]) -> Iterator[Row]:
    """Turn each pass into one row, from its first sample to its last. Other rows pass through."""
    headings: dict[str, Heading] = {}
    samples: list[Row] = []

    def pass_of(row: Row) -> list[str]:
        return [row.cells[headings[name].position] for name in ("pass", "observer")]

    def is_sample(row: Row) -> bool:
        wide_enough = bool(headings) and len(row.cells) > max(h.position for h in headings.values())
        return wide_enough and pass_of(row)[0].isdecimal()

    for row in rows:
        if not any(row.cells):
            continue
        if samples and not (is_sample(row) and pass_of(row) == pass_of(samples[0])):
            yield _window(samples, headings)
            samples = []
        if is_sample(row):
            samples.append(row)
        elif row.cells[0].lower().startswith("pass") and TRACK_LAYOUT.is_header(row.cells):
            headings = {name: found[0] for name, found in TRACK_LAYOUT.matches(row.cells).items()}
            time = headings["time"].text
            edges = ["Observer", f"Start {time}", f"Stop {time}"]
            yield Row(row.number, edges + _other_cells(row, headings))
        else:
            yield row
    if samples:
        yield _window(samples, headings)


def _window(samples: list[Row], headings: dict[str, Heading]) -> Row:
    first, last, time = samples[0], samples[-1], headings["time"].position
    edges = [first.cells[headings["observer"].position], first.cells[time], last.cells[time]]
    return Row(first.number, edges + _other_cells(first, headings))


def _other_cells(row: Row, headings: dict[str, Heading]) -> list[str]:
    known = {heading.position for heading in headings.values()}
    return [cell for position, cell in enumerate(row.cells) if position not in known]
