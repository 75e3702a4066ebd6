"""Telling the operator of trouble, through one of Prefect's notification blocks."""

import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import httpx
from prefect.blocks.core import Block
from prefect.blocks.notifications import CustomWebhookNotificationBlock

from ...data import InputError
from ...data.proxies import bypass_proxy_for_loopback
from ..serving.outbox import Alert, DeliveryError, Outbox, RejectedError

_REDELIVERY_INTERVAL_S = 20
# Bad request, too large, and cannot be processed: the next alert may fare better.
_REJECTIONS = (400, 413, 422)


def notification_block(target: str, name: str) -> str:
    """The slug of the block that `--notify` names, or of a new one for a webhook's address."""
    if "://" not in target:
        _load(target)
        return target
    # Such an address is often a secret. In a block it is encrypted, and no parameter shows it.
    block = CustomWebhookNotificationBlock.model_validate(
        {
            "name": name,
            "url": "{{url}}",
            "secrets": {"url": target},
            "json_data": {
                "text": "{{subject}}\n{{body}}",
                "subject": "{{subject}}",
                "body": "{{body}}",
            },
        }
    )
    block_name = re.sub("[^a-z0-9]+", "-", f"lightpass-{name.lower()}")
    _ = block.save(block_name, overwrite=True)
    return f"{block.get_block_type_slug()}/{block_name}"


def report_failure(out: str, notify: str | None, message: str) -> None:
    say(f"error: {message}", sys.stderr)
    send(out, notify, f"Lightpass: a run failed in {out}", message)


def say(text: str, stream: TextIO) -> None:
    """Print, whatever the stream's encoding, and even if the `serve` that read it is gone."""
    encoding = stream.encoding or "utf-8"
    with suppress(OSError):
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def send(out: str, notify: str | None, subject: str, body: str) -> None:
    """An alert that cannot be sent is kept, and is no reason to fail a run."""
    if notify:
        alert = Alert(block=notify, subject=subject, body=body)
        if warning := Outbox(Path(out)).post(alert, partial(_deliver, notify)):
            say(f"warning: {warning}", sys.stderr)


def send_waiting(out: Path, notify: str | None) -> None:
    Outbox(out).deliver(partial(_deliver, notify))


@contextmanager
def sending_waiting(folders: list[Path], notify: str | None) -> Iterator[None]:
    """Keep trying these folders' undelivered alerts, as the next run may be hours away."""
    ended = threading.Event()

    def keep_trying() -> None:
        while not ended.is_set():
            for folder in folders:
                send_waiting(folder, notify)
            ended.wait(_REDELIVERY_INTERVAL_S)

    threading.Thread(target=keep_trying, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _deliver(notify: str | None, alert: Alert) -> None:
    """Today's `--notify` wins over the alert's own, which may have been a mistake."""
    slug = notify or alert.block
    try:
        block = _load(slug)
        bypass_proxy_for_loopback(str(block.model_dump(context={"include_secrets": True})))
        with block.raise_on_failure():  # most kinds of block would otherwise fail in silence
            block.notify(alert.body, subject=alert.subject)
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        kind = RejectedError if status in _REJECTIONS else DeliveryError
        raise kind(f"{slug}: HTTP {status}") from None
    except Exception as error:  # each service fails in its own way, and may quote its address
        raise DeliveryError(f"{slug}: {type(error).__name__}") from None


def _load(slug: str) -> Any:
    try:
        block = Block.load(slug)
    except ValueError:
        raise InputError(f"--notify {slug}: the Prefect server has no such block") from None
    if not hasattr(block, "notify"):
        raise InputError(f"--notify {slug}: is not a notification block")
    return block
