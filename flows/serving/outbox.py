"""Alerts wait on disk, one file each, until they have been delivered."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from filelock import FileLock
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from ...data.files import write_text
from ...data.messages import warn
from ...data.reading.times import format_time

# A run waits no longer than this for a receiver. Later runs, and `serve` between them, try again.
RETRY_DELAYS_S = (1, 4)
_LATE_AFTER = timedelta(minutes=1)


class Alert(BaseModel):
    """`block` is the slug of a notification block. The address, often a secret, is not kept."""

    block: str
    subject: str
    body: str
    raised: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))


class DeliveryError(Exception):
    """The receiver did not take an alert. The message never holds its address."""


class RejectedError(DeliveryError):
    """The receiver is working, and objects to this one alert."""


Sender = Callable[[Alert], None]


@dataclass(frozen=True)
class Outbox:
    series: Path

    @property
    def _folder(self) -> Path:
        return self.series / ".alerts"

    def waiting(self) -> list[Path]:
        """Oldest first."""
        return sorted(self._folder.glob("[0-9]*.json"))

    def post(self, alert: Alert, send: Sender) -> str | None:
        """Deliver the alert now if that is possible. Otherwise keep it, and return a warning."""
        name = f"{alert.raised:%Y%m%dT%H%M%S%f}-{secrets.token_hex(2)}.json"
        try:
            write_text(self._folder / name, alert.model_dump_json(indent=2) + "\n")
        except OSError as error:  # a full disk is just what the operator must hear of
            failure = _with_retries(lambda: _failure_of(send, alert))
            outcome = f"Nor could the alert be kept: {error}"
        else:
            failure = _with_retries(lambda: self.deliver(send))
            outcome = "The alert is kept, and will be sent again."
        return f"could not notify {failure}. {outcome}" if failure else None

    def deliver(self, send: Sender) -> Exception | None:
        """Try the waiting alerts once, in order. Return the last failure, if any alert is left."""
        if not self.waiting():
            return None
        failure = None
        try:
            with FileLock(self._folder / ".lock"):
                for path in self.waiting():
                    if (alert := _read(path)) is None:
                        continue
                    if (error := _failure_of(send, alert)) is None:
                        path.unlink()
                    elif not isinstance(failure := error, RejectedError):
                        break
        except OSError as error:
            return error
        return failure


def _read(path: Path) -> Alert | None:
    with suppress(ValidationError):
        return Alert.model_validate_json(path.read_bytes())
    warn(f"{path.replace(path.with_suffix('.damaged'))}: is damaged, so this alert is not sent.")
    return None


def _failure_of(send: Sender, alert: Alert) -> DeliveryError | None:
    if datetime.now(UTC) - alert.raised > _LATE_AFTER:
        raised = format_time(alert.raised.replace(microsecond=0))
        alert = alert.model_copy(update={"subject": f"{alert.subject} (delayed from {raised})"})
    try:
        send(alert)
    except DeliveryError as error:
        return error
    return None


def _with_retries(attempt: Callable[[], Exception | None]) -> Exception | None:
    for delay_s in RETRY_DELAYS_S:
        if attempt() is None:
            return None
        time.sleep(delay_s)
    return attempt()
