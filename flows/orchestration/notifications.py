"""Telling the operator of trouble, through one of Prefect's notification blocks."""

import re
import sys
from typing import Any

from prefect.blocks.core import Block
from prefect.blocks.notifications import CustomWebhookNotificationBlock

from ...data import InputError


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


def send(slug: str | None, subject: str, body: str) -> None:
    """A notification that cannot be sent is no reason to fail a run."""
    if slug is None:
        return
    try:
        _load(slug).notify(body, subject=subject)
    except Exception as error:  # each service fails in its own way, and may quote its address
        print(f"warning: could not notify {slug}: {type(error).__name__}", file=sys.stderr)


def _load(slug: str) -> Any:
    try:
        block = Block.load(slug)
    except ValueError:
        raise InputError(f"--notify {slug}: the Prefect server has no such block") from None
    if not hasattr(block, "notify"):
        raise InputError(f"--notify {slug}: is not a notification block")
    return block
