"""A series' `latest`, which names its newest verified run. Moving it publishes a run.

It is a symbolic link wherever one can be replaced in a single step. Elsewhere (Windows, FAT, some
network shares) the file `latest-run.txt` holds the run's name. A link then follows that file, if
the system can make one.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path

from ...data import InputError
from ...data.files import write_text
from ...data.tables.run import LATEST_NAME, LATEST_POINTER_NAME, follow_latest


def latest_run(series: Path) -> Path | None:
    path = follow_latest(series / LATEST_NAME)
    return path.resolve() if path.name != LATEST_NAME or _is_link(path) else None


def point_latest_at(run: Path) -> None:
    pointer = run.with_name(LATEST_POINTER_NAME)
    if sys.platform != "win32" and not pointer.exists():
        with suppress(OSError):
            _new_link(run).replace(run.with_name(LATEST_NAME))
            return
    write_text(pointer, f"{run.name}\n")
    mend_link(run.parent)


def mend_link(series: Path) -> None:
    """Make the link agree with `latest-run.txt`. No link is better than one to an old plan."""
    link, run = series / LATEST_NAME, latest_run(series)
    if run is None or link.resolve() == run:
        return
    with suppress(OSError):
        link.unlink(missing_ok=True)
        _new_link(run).replace(link)


def check_latest(series: Path) -> None:
    """A copy of a series may have a folder in place of the link, which would stay an old plan."""
    if (link := series / LATEST_NAME).is_dir() and not _is_link(link):
        raise InputError(
            f"{link}: is a folder, and not a link to a run. Remove it, and write the name of the"
            f" newest run's folder in {series / LATEST_POINTER_NAME}"
        )


def _new_link(run: Path) -> Path:
    new = run.with_name(f".{LATEST_NAME}.new")
    for make_link in _symbolic_link, _junction:
        _remove(new)
        with suppress(OSError):
            make_link(new, run)
        if _is_link(new):  # Wine reports success, and makes nothing
            return new
    _remove(new)
    raise OSError(f"{run.parent}: no link can be made here")


def _symbolic_link(link: Path, run: Path) -> None:
    link.symlink_to(run.name, target_is_directory=True)


def _junction(link: Path, run: Path) -> None:
    """Windows' other link to a folder, which needs no privileges."""
    if sys.platform == "win32":
        import _winapi

        _winapi.CreateJunction(str(run.absolute()), str(link))


def _is_link(path: Path) -> bool:
    """`is_symlink` is false for a junction."""
    try:
        return bool(path.readlink())
    except (OSError, ValueError):
        return False


def _remove(path: Path) -> None:
    if path.is_dir() and not _is_link(path):  # what a failed junction leaves
        path.rmdir()
    elif os.path.lexists(path):
        path.unlink()
