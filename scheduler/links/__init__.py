"""The link search: `amorea-plus` under an operator's rules, and for far-off deadlines.

`choice` anneals the links, valuing them by a fluid model of each imager's queue. `filling` then
turns links into slices, in exact time. `bound` works meanwhile, on a second thread. None of them
lists the pairs of a task and a window.
"""

from .planning import plan_by_links

__all__ = ["plan_by_links"]
