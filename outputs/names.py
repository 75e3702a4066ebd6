"""What to call a satellite in front of a reader."""

import re
from collections import Counter
from collections.abc import Iterable

from ..data import Run
from ..data.tables.parquet import read_table


class Names(dict[str, str]):
    """Names by satellite id. A satellite with no known name goes by its id."""

    def __missing__(self, satellite: str) -> str:
        return satellite

    def in_order(self, satellites: Iterable[str]) -> list[str]:
        """These ids, by name."""
        return sorted(satellites, key=lambda each: natural_order(self[each]))


def satellite_names(run: Run) -> Names:
    """The run's names, with the id added to any that several satellites share."""
    if not run.has("satellites"):
        return Names()
    table = read_table(run.path("satellites"), ["id", "name", "role"]).dropna()
    table = table.loc[table["role"] != "gateway"]  # No window ends at one.
    names = dict(zip(table["id"].tolist(), table["name"].tolist(), strict=True))
    uses = Counter(names.values())
    return Names(
        (satellite, name if uses[name] == 1 else f"{name} ({satellite})")
        for satellite, name in names.items()
        if name
    )


def natural_order(name: str) -> str:
    """A key that sorts "Flock 2" before "flock 10"."""
    return re.sub(r"[0-9]+", _padded, name.casefold())


def _padded(digits: re.Match[str]) -> str:
    return digits[0].zfill(12)
