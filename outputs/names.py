"""What to call a satellite in front of a reader."""

from collections import Counter

from ..data import Run
from ..data.tables import read_table


class Names(dict[str, str]):
    """Names by satellite id. A satellite with no known name goes by its id."""

    def __missing__(self, satellite: str) -> str:
        return satellite


def satellite_names(run: Run) -> Names:
    """The run's names, with the id added to any that several satellites share."""
    if not run.has("satellites"):
        return Names()
    table = read_table(run.path("satellites"), ["id", "name"]).dropna()
    names = dict(zip(table["id"].tolist(), table["name"].tolist(), strict=True))
    uses = Counter(names.values())
    return Names(
        (satellite, name if uses[name] == 1 else f"{name} ({satellite})")
        for satellite, name in names.items()
        if name
    )
