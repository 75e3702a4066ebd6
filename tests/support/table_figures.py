"""A run's figures, worked out from its Parquet files by their definitions, with pandas alone.

Only settings and the two proven bounds, which are in no table, are taken from run.json.
"""

import json
from functools import cached_property

import numpy as np
import pandas as pd


def seconds(later, earlier):
    return (later - earlier).dt.total_seconds()


class TableFigures:
    def __init__(self, folder):
        record = json.loads((folder / "run.json").read_text())
        self.folder, self.settings, self.warnings = folder, record["scenario"], record["warnings"]
        self.bound, self.latency_bound_s = map(record["results"].get, ["bound", "latency_bound_s"])
        self.start, self.horizon_s = (
            pd.Timestamp(self.settings["start"]),
            3600 * self.settings["hours"],
        )
        satellites = self.table("satellites")
        self.stations = set(satellites["id"][satellites["role"] == "station"])
        roles = satellites["role"].value_counts()
        self.fleet = [roles[role] for role in ("imager", "relay", "station") if role in roles]

    def has(self, name):
        return (self.folder / f"{name}.parquet").exists()

    def table(self, name):
        return pd.read_parquet(self.folder / f"{name}.parquet")

    def relays_and_stations(self, receivers):
        """How many of each kind there are among these."""
        return len(set(receivers) - self.stations), len(set(receivers) & self.stations)

    @cached_property
    def windows(self):
        """With `length_s` and `conflict`, and without a rolling run's copies for frozen links."""
        windows = self.table("windows").query("opened_by != 'frozen'")
        pairs = windows.merge(windows, on="relay").query(
            "imager_x != imager_y and start_x < end_y and start_y < end_x"
        )
        return windows.assign(
            length_s=seconds(windows["end"], windows["start"]),
            conflict=windows["window_id"].isin(pairs["window_id_x"]),
        )

    @cached_property
    def slices(self):
        return self.table("schedule")

    @cached_property
    def earlier_slices(self):
        """The slices of earlier plans that brought some data down."""
        if not self.has("deliveries"):
            return pd.DataFrame(columns=["task_id", "relay", "sent_gbit"])
        return self.table("deliveries").query("sent_gbit > 0")

    @cached_property
    def links(self):
        firsts = {name: (name, "first") for name in ("window_id", "imager", "relay")}
        links = self.slices.groupby("link_id").agg(
            **firsts, start=("start", "min"), end=("end", "max")
        )
        windows = self.table("windows").set_index("window_id").reindex(columns=["acquisition_s"])
        own_s = links["window_id"].map(windows["acquisition_s"])
        return links.assign(acquisition_s=own_s.fillna(self.settings["link"]["acquisition_s"]))

    @property
    def acquisition_share(self):
        links = self.links
        return links["acquisition_s"].sum() / seconds(links["end"], links["start"]).sum()

    @cached_property
    def tasks(self):
        tasks = self.table("tasks").set_index("task_id")
        by_task = self.slices.groupby("task_id")
        sent_gbit = by_task["volume_gbit"].sum().reindex(tasks.index, fill_value=0)
        finished = sent_gbit > tasks["volume_gbit"] - 1e-6
        is_divisible = not self.settings["tasks"]["whole"]
        share = sent_gbit / tasks["volume_gbit"] * is_divisible
        arrival = by_task["end"].max().reindex(tasks.index).where(finished)
        # A rolling run plans what is left of each order, at a raised priority.
        orders = self.table("ledger").set_index("task_id") if self.has("ledger") else tasks
        orders = orders.loc[tasks.index]
        before_gbit = self.earlier_slices.groupby("task_id")["sent_gbit"].sum()
        before_gbit = before_gbit.reindex(tasks.index, fill_value=0).astype(float)
        order_share = (before_gbit + sent_gbit) / orders["volume_gbit"] * is_divisible
        return tasks.assign(
            order_priority=orders["priority"],
            order_gbit=orders["volume_gbit"],
            order_share=order_share.mask(finished, 1),
            before_gbit=before_gbit,
            sent_gbit=sent_gbit,
            finished=finished,
            share=share.mask(finished, 1),
            arrival=arrival,
            latency_s=seconds(arrival, tasks["release"]),
            urgent=tasks["priority"] >= self.settings["schedule"]["urgent_priority"],
            due=seconds(tasks["release"], self.start) < self.horizon_s,
            reason=self.table("completion").set_index("task_id")["reason"],
        )

    @cached_property
    def due(self):
        due = self.tasks[self.tasks["due"]]
        short = due["share"] < self.settings["schedule"]["urgent_completion"]
        return due.assign(missed=due["urgent"] & short, gbit=due["share"] * due["volume_gbit"])

    @property
    def later(self):
        """The number of tasks not yet due, in a list that is empty if there are none."""
        return [len(self.tasks) - len(self.due)] * (len(self.tasks) > len(self.due))

    def latency_s(self, share):
        return self.due["latency_s"].quantile(share)

    @property
    def mean_latency(self):
        """The mean and, if the run proved one, its lower bound."""
        done = self.due[self.due["finished"]]
        mean_s = np.average(done["latency_s"], weights=done["priority"])
        return [mean_s] if self.latency_bound_s is None else [mean_s, self.latency_bound_s]

    def completions(self, share):
        """The mean of these shares for urgent, routine and all tasks, or for the only class."""
        by_class = share.groupby(self.due["urgent"]).mean()
        return [*(by_class.sort_index(ascending=False) if len(by_class) == 2 else []), share.mean()]

    def utility(self, share):
        """Before and after the penalty for urgent tasks missed."""
        due, settings = self.due, self.settings["schedule"]
        value = due["priority"] * due["volume_gbit"]
        missed = due["urgent"] & (share < settings["urgent_completion"])
        penalty = settings["urgent_penalty"] * (due["priority"] * (1 - share))[missed].sum()
        return (value @ share) / value.sum(), (value @ share - penalty) / value.sum()

    @property
    def certificate(self):
        before, after = self.utility(self.due["share"])
        if self.due["missed"].any():
            return [before, after, self.bound]
        return [after, self.bound, self.bound - after]

    def shares_in_plan(self, plan_id):
        """Each due task's completion in one plan of the front."""
        slices = self.table("front_slices").query(f"plan_id == {plan_id}")
        sent_gbit = slices.groupby("task_id")["volume_gbit"].sum()
        share = (sent_gbit.reindex(self.due.index, fill_value=0) / self.due["volume_gbit"]).round(9)
        return share.where((share >= 1) | (not self.settings["tasks"]["whole"]), 0)

    def balanced(self, slices):
        """The completions of each plan of the front that has this many slices."""
        sizes = self.table("front_slices")["plan_id"].value_counts()
        return [self.completions(self.shares_in_plan(n)) for n in sizes.index[sizes == slices]]

    @cached_property
    def rolling(self):
        """Only for the second run of a series, in which all of the ledger is news."""
        ledger, handover, changes = map(self.table, ["ledger", "handover", "changes"])
        flown = self.table("deliveries")
        left_gbit = ledger["volume_gbit"] - ledger["sent_gbit"]
        frozen = set(handover["link_id"][handover["status"] == "frozen"])
        statuses = ["new", "carried", "finished", "expired", "remnant", "cancelled"]
        return {
            "credited": flown["sent_gbit"].sum(),
            "confirmed": flown["sent_gbit"][flown["confirmed"]].sum(),
            "assumed": flown["sent_gbit"][~flown["confirmed"]].sum(),
            "lost": (flown["volume_gbit"] - flown["sent_gbit"]).sum(),
            "unsent": left_gbit[ledger["status"].isin(["expired", "remnant"])].sum(),
            "expired volume": left_gbit[ledger["status"] == "expired"].sum(),
            "lost for lack of storage": ledger["unstored_gbit"].sum(),
            "tasks closed as storage full": (ledger["status"] == "storage full").sum(),
            "links frozen": len(frozen),
            "links unchanged": (~self.links.index.isin(changes["link_id"].dropna())).sum(),
            **{f"tasks {name}": (ledger["status"] == name).sum() for name in statuses},
            **{
                k: (changes["change"] == k).sum() for k in ("added", "moved", "dropped", "refilled")
            },
        }
