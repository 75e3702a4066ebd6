"""A series' status in a few lines, for the terminal."""

from collections.abc import Iterator
from datetime import datetime

from ...data.reading.times import format_time
from ...data.units import VolumeUnit
from ...outputs.wording import duration
from .status import Link, Status
from .urgent_tasks import describe_risks

_LABEL_WIDTH = 13
_MOST_AT_RISK = 5


def status_text(status: Status) -> str:
    below = "\n" + " " * _LABEL_WIDTH
    return "\n".join(
        label.ljust(_LABEL_WIDTH) + below.join(text.splitlines()) for label, text in _rows(status)
    )


def _rows(status: Status) -> Iterator[tuple[str, str]]:
    yield "Status", "; ".join(status.problems) or "healthy"
    if plan := status.plan:
        yield "Plan", f"{plan.scenario}, {format_time(plan.start)} to {format_time(plan.end)}"
        yield "Published", f"{format_time(plan.published)}, {duration(plan.age_s)} ago"
        yield "Files", str(plan.folder)
        if plan.warnings:
            yield "Warnings", "\n".join(plan.warnings)
        if links := [_link(link, plan.volume_unit, status.time) for link in status.next_links]:
            yield "Next links", "\n".join(links)
    if status.urgent_at_risk:
        yield "At risk", describe_risks(status.urgent_at_risk, _MOST_AT_RISK)
    if status.running_since:
        yield "Running", f"since {format_time(status.running_since)}"
    if status.next_run:
        yield "Next run", format_time(status.next_run)
    failure = status.last_failure
    yield "Last failure", f"{format_time(failure.time)}: {failure.message}" if failure else "none"
    if status.undelivered_alerts:
        yield "Alerts", f"{status.undelivered_alerts:,} not yet delivered"


def _link(link: Link, unit: VolumeUnit, now: datetime) -> str:
    length, volume = duration((link.end - link.start).total_seconds()), link.volume_gbit
    text = f"{link.imager_name} to {link.relay_name}, {length}, {unit.text(volume)}"
    return f"{format_time(link.start)}  {text}{', under way' if link.start <= now else ''}"
