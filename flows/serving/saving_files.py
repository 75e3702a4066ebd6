"""Waiting for input files that someone is saving just as a run reads them.

While a file is saved it may be missing, locked, empty or cut short, for a moment or, over a
network, for many seconds.
"""

import time
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from ...data import InputError
from ...data.errors import explain_failure
from ...data.messages import log
from ...data.reading.text import ZIP

Result = TypeVar("Result")
# Size and time of the last change, or None for a file that is missing or locked.
Version = tuple[int, float] | None

# A file that has not changed for this long is taken to be saved.
QUIET_S = 2.0
# After a failure, a file that changed this recently may yet change again.
STALL_S = 15.0
# The longest that one firing waits, in all.
PATIENCE_S = 45.0
_POLL_S = 0.2


def retry_while_saving(work: Callable[[], Result], files: Callable[[], list[Path]]) -> Result:
    """Do the work, and again if it fails and one of its files then changes, or already has."""
    left_s = PATIENCE_S
    while True:
        paths = files()
        # Half a CSV file may well be valid, so it is better not read at all.
        left_s -= _wait_until_quiet(paths, min(left_s, STALL_S))
        versions = _versions(paths)
        try:
            return work()
        except (InputError, OSError) as error:
            if left_s <= 0:
                raise
            left_s -= _wait_for_change(paths, versions, left_s) + _POLL_S
            if _versions(paths) == versions:
                raise
            log.info("Trying again, as a file was being saved: %s", explain_failure(error))


def _wait_until_quiet(paths: Sequence[Path], most_s: float) -> float:
    return _wait(lambda: _changed_within(paths, QUIET_S), most_s)


def _wait_for_change(paths: Sequence[Path], versions: list[Version], most_s: float) -> float:
    def may_yet_change() -> bool:
        if _versions(paths) != versions:
            return False
        return _changed_within(paths, STALL_S) or any(map(_is_unfinished, paths))

    return _wait(may_yet_change, most_s)


def _wait(while_true: Callable[[], bool], most_s: float) -> float:
    """Return the seconds spent."""
    began_s = time.monotonic()
    while time.monotonic() - began_s < most_s and while_true():
        time.sleep(_POLL_S)
    return time.monotonic() - began_s


def _versions(paths: Sequence[Path]) -> list[Version]:
    return [_version(path) for path in paths]


def _version(path: Path) -> Version:
    try:
        with path.open("rb"):  # on Windows, a program that is saving a file may lock it
            found = path.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime


def _changed_within(paths: Sequence[Path], seconds: float) -> bool:
    # A file server's clock may be ahead of ours.
    return any(abs(time.time() - found[1]) < seconds for found in _versions(paths) if found)


def _is_unfinished(path: Path) -> bool:
    """Whether it is missing, locked, empty, or a workbook without its end."""
    try:
        with path.open("rb") as file:
            head = file.read(len(ZIP))
            return not head.strip(b"\0") or (head == ZIP and not zipfile.is_zipfile(file))
    except OSError:
        return True
