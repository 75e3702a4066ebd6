"""Downloading a group from CelesTrak, within its rules.

Its data changes at most every two hours, and it blocks an address that goes on asking after any
reply but 200, or that repeats a download. So every reply is remembered for that long, in a cache
that all runs share, and one request is made at a time. The cache has these files for a group:

    .csv      the last download that could be used
    .reply    a later download that could not, byte for byte
    .refused  what went wrong with a later reply that was no whole download
"""

import hashlib
import os
import re
import time
from datetime import UTC, datetime
from pathlib import Path

import filelock
import httpx
import platformdirs

from ...data.errors import InputError, LightpassError, TransientError
from ...data.files import atomic_path, replace_file, write_text
from ...data.messages import log, warn
from ...data.proxies import bypass_proxy_for_loopback
from ...data.reading.text import MAX_BYTES, decode, printable, quote
from ...data.reading.times import format_time
from ...data.scenario.fleet import ElementSettings
from ..formats.element_files import ElementFile, parse_elements, read_elements, what_it_says

DEFAULT_URL = "https://celestrak.org/NORAD/elements/gp.php"
URL_VARIABLE = "LIGHTPASS_CELESTRAK_URL"
CACHE_VARIABLE = "LIGHTPASS_CACHE_DIR"

_REFUSAL_HOURS = 2
# These come with status 200 as well as with 403 and 404.
_REFUSALS = re.compile(rb"\s*(GP data has not updated|No GP data found|Invalid query)", re.I)


class _RefusedError(InputError):
    """A reply with status 200 that is no whole download. Asking again would count as a repeat."""


def download(group: str, settings: ElementSettings) -> ElementFile:
    """The elements of a group, or of one catalogue number: cached if recent, else fetched."""
    source, url = f"CelesTrak {quote(group)}", _url(group, settings)
    folder = settings.cache_dir or Path(
        os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_path("lightpass")
    )
    cache = folder / "celestrak" / f"{_file_stem(group, str(url))}.csv"
    server = cache.with_name(_file_stem(url.host, f"{url.host}:{url.port}"))
    try:
        cache.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(server.with_suffix(".lock"), timeout=4 * settings.timeout_s):
            if _age_hours(cache) < settings.cache_hours and (cached := _cached(cache, source)):
                return cached
            return _refresh(url, cache, server.with_suffix(".refused"), source, settings)
    except filelock.Timeout:
        return _fall_back(cache, source, TransientError(f"{source}: another run is downloading"))
    except LightpassError as error:
        return _fall_back(cache, source, error)
    except OSError as error:
        cause = f"{cache.parent}: cannot keep downloads: {error.strerror}. Set {CACHE_VARIABLE}"
        return _fall_back(cache, source, InputError(cause))


def _file_stem(name: str, identity: str) -> str:
    digest = hashlib.sha256(identity.lower().encode()).hexdigest()[:12]
    return f"{re.sub('[^a-z0-9]+', '-', name.lower())[:40]}-{digest}"


def _url(group: str, settings: ElementSettings) -> httpx.URL:
    base = settings.celestrak_url or os.environ.get(URL_VARIABLE) or DEFAULT_URL
    query = {"CATNR" if group.isdecimal() else "GROUP": group, "FORMAT": "CSV"}
    try:
        url = httpx.URL(base).copy_merge_params(query)
        if url.scheme in ("http", "https") and url.host:
            return url
    except (httpx.InvalidURL, ValueError):
        pass
    raise InputError(f"{quote(base)} is not an http or https address for CelesTrak")


def _refresh(
    url: httpx.URL, cache: Path, server_refusal: Path, source: str, settings: ElementSettings
) -> ElementFile:
    reply = cache.with_suffix(".reply")
    if _age_hours(reply) >= _REFUSAL_HOURS:
        _fetch(url, reply, server_refusal, source, settings.timeout_s)
    try:
        content = parse_elements(decode(reply.read_bytes(), source), source)
        if content.damaged and not (content.sets and settings.skip_damaged):
            content.check(skip_damaged=False)
    except InputError as error:
        raise InputError(
            f"{error}. The reply of {_written(reply)} is kept in {reply}, and stands for"
            f" {_REFUSAL_HOURS} hours, as CelesTrak blocks those who repeat a download"
        ) from None
    replace_file(reply, cache)
    return content


def _fetch(
    url: httpx.URL, reply: Path, server_refusal: Path, source: str, timeout_s: float
) -> None:
    refusal = reply.with_suffix(".refused")
    for path in server_refusal, refusal:
        if _age_hours(path) < _REFUSAL_HOURS:
            raise InputError(
                f"{source}: not asked for, until {_REFUSAL_HOURS} hours after this reply at"
                f" {_written(path)}: {path.read_text(encoding='utf-8')}"
            )
    log.info("Downloading %s", source)
    bypass_proxy_for_loopback(str(url))
    try:
        body = _get(url, source, timeout_s, refusal, server_refusal)
    except _RefusedError as error:
        write_text(refusal, str(error))
        raise InputError(str(error)) from None
    with atomic_path(reply) as partial:
        partial.write_bytes(body)
    refusal.unlink()


def _get(
    url: httpx.URL, source: str, timeout_s: float, refusal: Path, server_refusal: Path
) -> bytes:
    deadline, status, body = time.monotonic() + timeout_s, 0, bytearray()
    try:
        with httpx.stream(
            "GET",
            url,
            timeout=timeout_s,
            # Uncompressed, so that the size limit holds as the bytes arrive.
            headers={"User-Agent": "lightpass", "Accept-Encoding": "identity"},
        ) as response:
            status = response.status_code
            # Noted at once, as the rest of the reply may never come, or this run may be killed.
            write_text(refusal if status == 200 else server_refusal, f"HTTP {status}, cut short")
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > MAX_BYTES:
                    raise _RefusedError(f"{source}: the reply is over {MAX_BYTES >> 20} MiB")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout(f"no full reply in {timeout_s:g} s")
    except httpx.HTTPError as error:
        cause = printable(str(error)) or type(error).__name__
        if status == 0:
            raise TransientError(f"{source}: no download from {url.host}: {cause}") from None
        if status == 200:  # any other status stands, even if its text is cut off
            raise _RefusedError(
                f"{source}: the download from {url.host} was cut short: {cause}"
            ) from None
    if status == 200 and not _REFUSALS.match(body):
        return bytes(body)
    said = what_it_says(body[:20_000].decode(errors="replace"))
    reply = f"{source}: {url.host} sent no elements (HTTP {status}). {said}"
    if status == 200:
        raise _RefusedError(reply)
    write_text(server_refusal, reply)
    # Neither kind is retried.
    kind = LightpassError if status >= 500 else InputError
    raise kind(f"{reply}. As its rules require, it is asked nothing for {_REFUSAL_HOURS} hours")


def _fall_back(cache: Path, source: str, error: LightpassError) -> ElementFile:
    if (cached := _cached(cache, source)) is None:
        raise error from None
    warn(f"{error}. Using the copy downloaded at {_written(cache)}.")
    return cached


def _cached(cache: Path, source: str) -> ElementFile | None:
    try:
        content = read_elements(cache)
    except InputError:
        return None
    return content._replace(source=f"{source} (cached in {cache})") if content.sets else None


def _age_hours(path: Path) -> float:
    """A file from the future, after a change of clock, ages too."""
    return abs(time.time() - path.stat().st_mtime) / 3600 if path.exists() else float("inf")


def _written(path: Path) -> str:
    return format_time(datetime.fromtimestamp(path.stat().st_mtime, UTC))
