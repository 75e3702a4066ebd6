"""Keeping requests to this machine away from the user's proxy.

httpx, websockets and requests all take their proxies from the environment, and so do the processes
that a run starts. So the exception for loopback is made there, in `no_proxy`.
"""

import os
import re
from urllib.request import getproxies, getproxies_environment

from .errors import InputError

_LOOPBACK = ("localhost", "127.0.0.1", "::1", "0.0.0.0")
# httpx takes no range such as 127.0.0.0/8, so other loopback addresses are listed one by one.
_OTHER_LOOPBACK = re.compile(r"(?<=[/@])127(?:\.\d{1,3}){3}(?![\w.-])")
# httpx makes no request at all while `no_proxy` has "[::1]" or "fd00::/8". It takes a bare address.
_IPV6_ENTRY = re.compile(r"^\[?([0-9a-f]*:[0-9a-f]*:[0-9a-f:]*)(?:\](?::\d+)?)?(?:/\d+)?$", re.I)
_SUPPORTED_SCHEMES = ("http", "https", "socks5", "socks5h")


def bypass_proxy_for_loopback(urls: str = "") -> None:
    """Add loopback to `no_proxy`, with any address of 127.0.0.0/8 in the text `urls`."""
    proxies = getproxies()
    if not proxies or proxies.pop("no", "").strip() == "*":
        return
    # Python ignores the proxies in the settings of Windows and macOS once `no_proxy` is set.
    from_system = not getproxies_environment()
    for kind, url in proxies.items():
        usable = _usable_by_httpx(kind, url)
        if from_system or usable != url:
            os.environ[f"{kind}_proxy"] = usable

    hosts = [*_LOOPBACK, *_OTHER_LOOPBACK.findall(urls)]
    lower, upper = os.environ.get("no_proxy"), os.environ.get("NO_PROXY")
    # Programs differ in which of the two spellings they prefer.
    for name, users_own in ("no_proxy", lower or upper), ("NO_PROXY", upper or lower):
        listed = [host.strip() for host in (users_own or "").split(",") if host.strip()]
        listed = [_IPV6_ENTRY.sub(r"\1", host) for host in listed]
        os.environ[name] = ",".join(dict.fromkeys(listed + hosts))


def _usable_by_httpx(kind: str, url: str) -> str:
    """httpx makes no request at all, even to loopback, while a proxy has a scheme that it lacks."""
    scheme, separator, address = url.partition("://")
    if kind not in ("http", "https", "all") or not separator:
        return url
    if scheme.lower() == "socks":  # as GNOME writes it
        return f"socks5://{address}"
    if scheme.lower() not in _SUPPORTED_SCHEMES:
        raise InputError(f"{kind}_proxy: is a {scheme} proxy. Give an http, https or socks5 one")
    return url
