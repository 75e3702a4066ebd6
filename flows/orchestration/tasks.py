"""Wrapping work as a Prefect task, which is tried again after a fault that may pass."""

import errno
import logging
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import FailedRun

from ...data.errors import LightpassError, TransientError
from ...data.files import is_in_use

RETRY_DELAYS_S: list[float] = [2, 15, 60]
_LASTING_ERRORS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS}


def may_pass(_task: Any, _run: Any, state: Any) -> bool:
    """Whether a failed task is worth another try. Bad input and a full disk are not."""
    error = state.data
    if isinstance(error, OSError):
        return error.errno not in _LASTING_ERRORS or is_in_use(error)
    return isinstance(error, TransientError)


def _without_traceback(record: logging.LogRecord) -> bool:
    """Prefect logs a traceback with each failure, which would bury a message that says it all."""
    if record.exc_info and isinstance(record.exc_info[1], LightpassError | FailedRun):
        record.exc_info = None
    return True


for _logger in ("prefect.task_runs", "prefect.flow_runs"):
    logging.getLogger(_logger).addFilter(_without_traceback)


def as_task(work: Any, name: str) -> Any:
    # Prefect's cache sees paths and not contents, so stages do their own reuse.
    return task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS_S),
        retry_delay_seconds=RETRY_DELAYS_S,
        retry_condition_fn=may_pass,
    )(work)
