"""Telling the user what became of the previous plan's links and tasks."""

import pandas as pd

from ...data import Scenario
from ...data.messages import count, warn
from ...data.tables.schemas import CREDITED
from ...scheduler.rolling.links import outage_starts

_NAMED_IN_A_WARNING = 3


def account(links: pd.DataFrame, ledger: pd.DataFrame, scenario: Scenario) -> dict[str, float]:
    """Count what became of the links and tasks, and warn of what was lost."""
    lost = links.loc[links["status"].isin(["dropped", "cut", "aborted"])]
    if len(lost):
        names = lost["imager"] + " to " + lost["relay"] + ": " + lost["reason"]
        warn(f"Dropped {some(names, 'frozen link')}. See handover.parquet.")
    left_gbit = ledger["volume_gbit"] - ledger["sent_gbit"]
    expired, remnant = (ledger["status"] == status for status in ("expired", "remnant"))
    if expired.any():
        warn(
            f"{some(ledger.loc[expired, 'task_id'], 'task')} expired with "
            f"{left_gbit[expired].sum():,.0f} Gbit unsent. See ledger.parquet."
        )
    if remnant.any():
        warn(
            f"{some(ledger.loc[remnant, 'task_id'], 'task')} closed with less than a minimum "
            "slice unsent. See ledger.parquet."
        )
    sent = links.loc[links["status"].isin(CREDITED)]
    in_outage = [bool(outage_starts(link, scenario)) for link in sent.to_dict("records")]
    if any(in_outage):
        warn(
            f"Credited {some(sent.loc[in_outage, 'task_id'], 'link')} that the previous plan held "
            "in what is now listed as an outage. If that data was lost, add it as new tasks."
        )
    return {
        "credited_gbit": float(sent["volume_gbit"].sum()),
        "links_frozen": int((links["status"] == "frozen").sum()),
        "links_dropped": len(lost),
        **{
            f"tasks_{status}": int((ledger["status"] == status).sum())
            for status in ("new", "carried", "finished", "expired", "remnant")
        },
        "unsent_gbit": float(left_gbit[expired | remnant].sum()),
    }


def some(names: pd.Series, noun: str) -> str:
    more = ", ..." if len(names) > _NAMED_IN_A_WARNING else ""
    return f"{count(len(names), noun)} ({', '.join(names[:_NAMED_IN_A_WARNING])}{more})"
