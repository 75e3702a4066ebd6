"""Writing files whole or not at all, and telling them apart by content."""

import hashlib
import json
import os
import re
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any

# Windows' codes for access denied, a sharing violation and a lock violation.
_IN_USE = (5, 32, 33)
_IN_USE_DELAYS_S = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write to. It becomes `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        replace_file(partial, path)
    except OSError as error:
        if error.errno is None or error.filename is not None:
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def replace_file(source: Path, target: Path) -> None:
    """Windows cannot while either file is open, if only for a moment in a virus scanner."""
    for delay_s in (*_IN_USE_DELAYS_S, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if not is_in_use(error):
                raise
            if delay_s is None:
                cause = "is open in another program, or is read-only"
                raise PermissionError(error.errno, cause, str(target)) from error
            time.sleep(delay_s)


def is_in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _IN_USE


def avoiding_device_names(stem: str) -> str:
    """On Windows a file such as `NUL.csv` or `aux.oem` is a device, and what it is sent is lost."""
    return f"{stem}_" if _WINDOWS_DEVICE.fullmatch(stem) else stem


def without_length_limit(path: Path) -> Path:
    """Unless an administrator lifts it, Windows has a limit of 260 characters on other paths."""
    return Path(_extended(str(path.resolve()))) if sys.platform == "win32" else path


def _extended(windows_path: str) -> str:
    if windows_path.startswith("\\\\?\\"):
        return windows_path
    if windows_path.startswith("\\\\"):  # a network share
        return rf"\\?\UNC\{windows_path[2:]}"
    return rf"\\?\{windows_path}"


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def without_folders(content: Any) -> Any:
    """JSON content for other people's eyes: each absolute path in it is cut to its file's name."""
    if isinstance(content, list | tuple):
        return [without_folders(item) for item in content]
    if isinstance(content, dict):
        kept = {}
        for key, value in content.items():
            name = without_folders(key)
            kept[f"{name} ({len(kept) + 1})" if name in kept else name] = without_folders(value)
        return kept
    # Windows' rules know the separators of both systems.
    if isinstance(content, str) and (path := PureWindowsPath(content)).root:
        return path.name
    return content


def file_digest(path: Path) -> str:
    """The file's SHA-256, as `sha256sum` prints it."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
