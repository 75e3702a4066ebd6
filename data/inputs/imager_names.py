"""Telling which imager a task means, by its id or its name."""

import difflib
from collections import defaultdict

import pandas as pd

from ..reading.catalogue_numbers import legible_id
from ..reading.text import clean, quote


def spelling_key(text: str) -> str:
    """What two spellings of one satellite share: no case, and no padding or Alpha-5 in a number."""
    return legible_id(text.upper()) or clean(text).casefold()


class ImagerNames:
    """Looks up the imagers of a table with the columns id, name and role."""

    def __init__(self, satellites: pd.DataFrame) -> None:
        imagers = satellites.loc[satellites["role"] == "imager"]
        self._satellites = satellites
        self._names: dict[str, str] = dict(zip(imagers["id"], imagers["name"], strict=True))
        self._by_key: defaultdict[str, set[str]] = defaultdict(set)
        for id_, name in self._names.items():
            self._by_key[spelling_key(id_)].add(id_)
            self._by_key[spelling_key(name)].add(id_)

    def id_of(self, text: str) -> str | None:
        """None unless exactly one imager goes by the text."""
        ids = self._ids(text)
        return ids[0] if len(ids) == 1 else None

    def why_not(self, text: str) -> str:
        if ids := self._ids(text):
            return f"names {len(ids)} satellites ({', '.join(ids[:5])}); give its number"
        others = [*self._satellites["id"], *self._satellites["name"]]
        if spelling_key(text) in map(spelling_key, others):
            return "is a relay"
        names = list(self._names.values())
        if near := difflib.get_close_matches(text[:100], [*names, *self._names], n=1):
            return f"is unknown. Did you mean {quote(near[0])}?"
        return f"is unknown. The imagers include {', '.join(names[:5])}"

    def _ids(self, text: str) -> list[str]:
        return [text] if text in self._names else sorted(self._by_key.get(spelling_key(text), ()))
