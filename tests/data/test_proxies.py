"""Loopback bypasses the proxy, and nothing else does. The proxy here passes nothing on."""

import os
import socket
from unittest.mock import patch
from urllib.request import getproxies, getproxies_environment, proxy_bypass_environment

import httpx
import pytest

from lightpass.data import InputError, LightpassError, proxies
from lightpass.data.proxies import bypass_proxy_for_loopback
from lightpass.data.scenario.fleet import ElementSettings
from lightpass.orbits.catalogue.celestrak import download
from support.webhooks import proxy, webhook


@pytest.fixture(autouse=True)
def no_proxies():
    others = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    with patch.dict(os.environ, others, clear=True):
        yield


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "127.0.0.7"])
@pytest.mark.parametrize(
    ("variable", "scheme"),
    [
        ("http_proxy", "http://"),
        ("HTTP_PROXY", ""),
        ("all_proxy", "http://"),
        ("all_proxy", "socks5://"),
        ("ALL_PROXY", "socks://"),
    ],
)
def test_loopback_is_reached_directly(variable, scheme, host):
    with proxy() as (address, requests), webhook(host=host) as (url, posts):
        os.environ[variable] = address.replace("http://", scheme)
        bypass_proxy_for_loopback(url)
        httpx.post(url, json="hello")
    assert (posts, requests) == (["hello"], [])
    assert proxy_bypass_environment(f"{host}:4200")  # which websockets and requests ask


def test_a_download_from_elsewhere_still_goes_to_the_proxy(tmp_path, monkeypatch):
    look_up = socket.getaddrinfo  # every name leads to loopback, should the proxy be bypassed
    monkeypatch.setattr(socket, "getaddrinfo", lambda _, *rest: look_up("127.0.0.1", *rest))
    with proxy() as (address, requests), webhook() as (url, _):
        os.environ["HTTP_PROXY"], url = address, url.replace("127.0.0.1", "provider.invalid")
        with pytest.raises(LightpassError, match="502"):
            download("fleet", ElementSettings(celestrak_url=url, cache_dir=tmp_path))
    assert requests == [f"GET {url}?GROUP=fleet&FORMAT=CSV HTTP/1.1"]


@pytest.mark.parametrize("variable", ["no_proxy", "NO_PROXY"])
@pytest.mark.parametrize(
    "users_own", ["*", ".corp.invalid", "wiki, files.corp.invalid,[::1],fd00::/8,"]
)
def test_the_users_own_exceptions_are_kept(variable, users_own):
    os.environ.update({"http_proxy": "http://127.0.0.1:1", variable: users_own})
    bypass_proxy_for_loopback()
    httpx.Client().close()
    once = dict(os.environ)
    bypass_proxy_for_loopback("http://127.0.0.1.other.invalid/")
    assert os.environ == once
    assert proxy_bypass_environment("files.corp.invalid") and proxy_bypass_environment("localhost")
    assert proxy_bypass_environment("other.invalid") == (users_own == "*")


def test_a_proxy_in_the_systems_settings_stays_in_force(monkeypatch):
    system = {"http": "http://127.0.0.1:1", "https": "http://127.0.0.1:2"}
    # As Python reads them on Windows and macOS.
    monkeypatch.setattr(proxies, "getproxies", lambda: getproxies_environment() or {**system})
    bypass_proxy_for_loopback()
    assert system.items() < getproxies().items() and proxy_bypass_environment("127.0.0.1")


def test_without_a_proxy_nothing_changes():
    before = dict(os.environ)
    bypass_proxy_for_loopback()
    assert os.environ == before


def test_a_kind_of_proxy_that_cannot_be_used_is_named():
    os.environ["ALL_PROXY"] = "socks4://user:secret@127.0.0.1:1"
    with pytest.raises(InputError, match=r"^all_proxy: is a socks4 proxy\. Give an [^@]*$"):
        bypass_proxy_for_loopback()
