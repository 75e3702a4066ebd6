"""A stand-in for ionadmin, with the rules that ION 4.1.3 was seen to apply.

- A contact or range that overlaps or touches one of the same two nodes, in that order, is ignored.
- A range from the lower node to the higher implies one in reverse, unless an older one is there.
- `d range * A B` leaves the ranges from B to A, even those that were implied.
"""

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

    def light_time_s(self, start, end, source, destination):
        """Of the range that lasts throughout this contact, or None if no range does."""
        ranges = self.ranges.get((source, destination), ())
        return next((s for first, last, s in ranges if first <= start and end <= last), None)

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
        added = self._add(held[source, destination], start, end, number)
        if added and noun == "range" and source < destination:
            self._add(held[destination, source], start, end, number)

    def _add(self, others, start, end, number):
        if any(start <= other_end and other_start <= end for other_start, other_end, _ in others):
            self.ignored += 1
            return False
        others.append((start, end, number % 2**32))
        return True
