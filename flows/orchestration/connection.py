"""Reaching a Prefect server for a one-off flow: the one named, or else the embedded one."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from filelock import FileLock
from prefect import get_client
from prefect.settings import (
    PREFECT_API_BLOCKS_REGISTER_ON_START,
    PREFECT_API_URL,
    PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION,
    temporary_settings,
)

from ...data import InputError
from ...data.messages import log
from . import prefect_home

# Listing the kinds of block takes seconds, and a one-off flow uses none. Prefect's memo would
# count the list as made, and the server of a later `serve` would then go without it.
_NO_BLOCKS: dict[Any, bool] = {
    PREFECT_API_BLOCKS_REGISTER_ON_START: False,
    PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION: False,
}


@contextmanager
def connected() -> Iterator[None]:
    if PREFECT_API_URL.value():
        check_server()
        yield
        return
    log.info("Starting Prefect's embedded server, which takes a while. --direct skips it.")
    # Two first starts at once would both try to build the database.
    with (
        FileLock(prefect_home() / "start.lock"),
        _deaf_to_interrupts(),
        temporary_settings(_NO_BLOCKS),
    ):
        client = get_client(sync_client=True)
    # Naming it keeps Dask's workers from each starting a server of their own.
    with temporary_settings({PREFECT_API_URL: str(client.api_url)}):
        yield


def check_server() -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(f"PREFECT_API_URL: no Prefect server at {client.api_url}: {error}")


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Processes started in here ignore Ctrl-C, so the server lives to record the plan it ends."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)
