"""Fitting an earlier plan's links to this problem, whose windows may have moved."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.kernels.records import Array, readable
from ...data.tables.links import with_links
from ..model.blocked import whole_links
from ..model.plan import Plan
from ..model.profiles import Axis
from ..model.records import SAME_US, US, positions, to_microseconds
from .records import Link
from .workload import Workload


class WarmStart(NamedTuple):
    links: Array[Link]
    gbit: np.ndarray  # what it sends for each of the workload's tasks

    def changes(self, plan: Plan) -> int:
        """How many of its links the plan has moved or dropped, by more than a second."""
        slices = pd.DataFrame(
            {name: plan.slices[name] for name in ("window", "start_us", "end_us")}
        )
        links = slices.groupby(slices.index if plan.links is None else plan.links).agg(
            {"window": "first", "start_us": "min", "end_us": "max"}
        )
        warm = pd.DataFrame(
            {name: self.links[name] for name in ("window", "warm_start_us", "warm_end_us")}
        )
        both = warm.merge(links, on="window")
        same = (both["start_us"] - both["warm_start_us"]).abs() < US
        same &= (both["end_us"] - both["warm_end_us"]).abs() < US
        return len(warm) - int(same.sum())


def fit_warm_start(workload: Workload, earlier: pd.DataFrame) -> WarmStart:
    """As much of each earlier link as is still legal, on the same relay at the same time."""
    problem = workload.problem
    sent = earlier.groupby("task_id")["volume_gbit"].sum()
    sent = sent.reindex(problem.table["task_id"].iloc[workload.tasks], fill_value=0).to_numpy()
    earlier = with_links(earlier, problem.scenario.link.acquisition_s)
    links = _without_conflicts(workload, _in_windows(workload, whole_links(earlier)))
    if len(links):
        _resize_for_new_rates(workload, links, earlier)
    links["warm_start_us"], links["warm_end_us"] = links["start_us"], links["end_us"]
    gbit = np.minimum(sent, workload.subproblem.most_gbit[workload.tasks])
    return WarmStart(links, gbit)


def _in_windows(workload: Workload, earlier: pd.DataFrame) -> Array[Link]:
    """Each link, cut to the window of its pair that holds most of it, in order of time."""
    problem = workload.problem
    old = pd.DataFrame(
        {
            "imager": positions(earlier["imager"], problem.names[: problem.imagers]),
            "relay": positions(earlier["relay"], problem.names[problem.imagers :]),
            "opens_us": to_microseconds(earlier.loc[:, "start"]),
            "closes_us": to_microseconds(earlier.loc[:, "end"]),
        }
    ).query("relay >= 0")
    windows = pd.DataFrame(
        {
            name: workload.windows[name]
            for name in ("imager", "start_us", "end_us", "acquisition_us")
        }
    )
    windows["relay"] = workload.windows["relay"] - problem.imagers
    both = old.reset_index(names="link").merge(
        windows.reset_index(names="window"), on=["imager", "relay"]
    )
    both["start_us"] = np.maximum(both["start_us"], both["opens_us"])
    both["end_us"] = np.minimum(both["end_us"], both["closes_us"])
    both["sending_us"] = both["end_us"] - both["start_us"] - both["acquisition_us"]
    both = both.query("sending_us > 0").sort_values("sending_us", kind="stable")
    both = both.drop_duplicates("link", keep="last").sort_values(["start_us", "window"])
    links = Link.zeros(len(both))
    for name in "start_us", "end_us", "window", "imager":
        links[name] = both[name]
    links["relay"] = both["relay"] + problem.imagers
    return links


def _without_conflicts(workload: Workload, links: Array[Link]) -> Array[Link]:
    problem, keep = workload.problem, np.zeros(len(links), bool)
    free_from_us: dict[int, int] = {}
    held: defaultdict[int, list[Link]] = defaultdict(list)
    for link in readable(workload.fixed_links):
        held[link.relay].append(link)
    for index, link in enumerate(readable(links)):
        held[link.relay] = [other for other in held[link.relay] if other.end_us > link.start_us]
        others = [other for other in held[link.relay] if other.start_us < link.end_us]
        moments_us = [max(other.start_us, link.start_us) for other in others]
        most = max(
            (sum(o.start_us <= at < o.end_us for o in others) for at in moments_us), default=0
        )
        if most < problem.terminals[link.relay] and link.start_us >= free_from_us.get(
            link.imager, link.start_us
        ):
            keep[index], free_from_us[link.imager] = True, link.end_us + problem.guard_us
            held[link.relay].append(link)
    return links.compress(keep)


def _resize_for_new_rates(workload: Workload, links: Array[Link], earlier: pd.DataFrame) -> None:
    """End each link a moment sooner or later, if there is room, so that it carries what it did."""
    problem, others = workload.problem, Link.joined([links, workload.fixed_links])
    imager = positions(earlier["imager"], problem.names[: problem.imagers])
    start, end = (
        problem.axis.at(imager, to_microseconds(earlier.loc[:, at])) for at in ("data_start", "end")
    )
    short_gbit = earlier["volume_gbit"].to_numpy() - workload.capacity(links).between(start, end)
    short_gbit += workload.rounding_gbit[imager]
    opens = problem.axis.at(links["imager"], links["start_us"])
    order = np.argsort(opens)
    link = order[np.searchsorted(opens[order], start, "right") - 1]
    inside = end <= problem.axis.at(links["imager"], links["end_us"] + SAME_US)[link]
    short_gbit = np.bincount(
        link, short_gbit * inside * (links["imager"][link] == imager), len(links)
    )
    windows = problem.windows[links["window"]]
    later_us = np.ceil(np.clip(short_gbit / windows["rate_gbit_us"], -SAME_US, SAME_US)).astype(
        np.int64
    )

    later_us = np.minimum(later_us, windows["end_us"] - links["end_us"])
    axis = Axis(problem.axis.start_us, problem.axis.end_us + problem.guard_us + SAME_US + 1)
    for role, owners, gap_us in ("imager", links, problem.guard_us), ("relay", others, 0):
        starts = np.r_[np.sort(axis.at(owners[role], owners["start_us"])), np.iinfo(np.int64).max]
        ends = axis.at(links[role], links["end_us"])
        later_us = np.minimum(later_us, starts[np.searchsorted(starts, ends)] - ends - gap_us)
    sending_us = links["end_us"] - links["start_us"] - problem.acquisitions_us[links["window"]]
    links["end_us"] += np.maximum(later_us, 1 - sending_us)
