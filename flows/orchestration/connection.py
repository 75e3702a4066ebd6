"""Reaching a Prefect server for a one-off flow: the one named, or else the embedded one."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

from prefect import get_client
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from ...data import InputError
from ...data.messages import log
from ...data.proxies import bypass_proxy_for_loopback
from ..folders.live_runs import LiveRuns
from . import prefect_home
from .local_server import start_embedded_server
from .recovery import crash_dead_runs

# Listing the kinds of block takes seconds, and a one-off flow uses none. Prefect's memo would
# count the list as made, and the server of a later `serve` would then go without it.
_NO_BLOCKS = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}


@contextmanager
def connected() -> Iterator[None]:
    # Naming the embedded server keeps Dask's workers from each starting one of their own.
    with temporary_settings({PREFECT_API_URL: PREFECT_API_URL.value() or _embedded_server()}):
        check_server()
        crash_dead_runs(prefect_home())
        yield


def marked_as_live() -> AbstractContextManager[None]:
    """For the body of a one-off flow, so that the next command can tell if it was killed."""
    return LiveRuns(prefect_home()).marking(str(flow_run.id))


def check_server() -> None:
    bypass_proxy_for_loopback(PREFECT_API_URL.value() or "")
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(f"PREFECT_API_URL: no Prefect server at {client.api_url}: {error}")


@cache
def _embedded_server() -> str:
    log.info("Starting Prefect's embedded server, which takes a while. --direct skips it.")
    settings = get_current_settings().to_environment_variables(exclude_unset=True)
    return start_embedded_server(settings | _NO_BLOCKS)
