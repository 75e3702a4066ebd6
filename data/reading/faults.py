"""Gathering the bad rows of a table, so that one pass through an editor can mend them all."""

from collections.abc import Callable, Sequence

from ..errors import InputError

MAX_LISTED = 20


class Faults:
    """Only the first fault of each cell is kept, as the later ones follow from it."""

    def __init__(self) -> None:
        self._bad_rows: set[int] = set()
        self._causes: dict[int, dict[str, str]] = {}

    def add(self, rows: Sequence[int], column: str, cause: Callable[[int], str]) -> None:
        """`rows` ascend, and `cause` takes a place among them. The column "" is the whole row."""
        self._bad_rows.update(rows)
        for place, row in enumerate(rows[:MAX_LISTED]):
            causes = self._causes.setdefault(row, {})
            if column not in causes and "" not in causes:
                causes[column] = cause(place)

    def raise_any(self, source: str, row_word: str) -> None:
        lines = [
            f"{row_word} {row}: {'; '.join(self._causes[row].values())}"
            for row in sorted(self._causes)[:MAX_LISTED]
        ]
        if len(lines) == 1:
            raise InputError(f"{source}, {lines[0]}")
        if more := len(self._bad_rows) - len(lines):
            lines.append(f"and {more:,} more")
        if lines:
            raise InputError(
                "\n  ".join([f"{source}: has {len(self._bad_rows):,} bad rows:", *lines])
            )
