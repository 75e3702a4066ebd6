"""A stand-in for ionadmin, with the rules that ION 4.1's ionadmin.c and rfx.c apply."""

from collections import defaultdict
from datetime import datetime


class Ion:
    """`contacts` and `ranges` hold (start, end, number) by pair of nodes."""

    def __init__(self):
        self.contacts, self.ranges = defaultdict(list), defaultdict(list)
        self.ignored = 0

    def load(self, path):
        for line in path.read_text().splitlines():
            if not line.startswith("#"):
                self._execute(*line.split())
        return self

    def listed(self):
        return sorted(
            (start, end, *pair, bytes_per_s)
            for pair, contacts in self.contacts.items()
            for start, end, bytes_per_s in contacts
        )

    def _execute(self, verb, noun, *words):
        held = {"contact": self.contacts, "range": self.ranges}[noun]
        if verb == "d":
            when, *pair = words
            assert when == "*"
            held.pop(tuple(map(int, pair)), None)
            return
        assert verb == "a"
        start, end = (datetime.strptime(f"{time}Z", "%Y/%m/%d-%H:%M:%S%z") for time in words[:2])
        source, destination, number = map(int, words[2:])
        assert start < end
        others = held[source, destination]
        if any(start <= other_end and other_start <= end for other_start, other_end, _ in others):
            self.ignored += 1
        else:
            others.append((start, end, number % 2**32))
