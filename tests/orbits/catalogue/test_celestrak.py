import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from lightpass.data import InputError, Scenario
from lightpass.data.errors import LightpassError, TransientError
from lightpass.data.messages import collect_warnings
from lightpass.data.scenario.fleet import ElementSettings
from lightpass.orbits import load_satellites
from lightpass.orbits.catalogue.celestrak import download
from support.readers import omm, omm_text
from support.scenarios import LIGHTPASS
from support.servers import running, wait_for

GOOD = omm_text("csv", omm(70001), omm(100001))
FAILURES = {
    "not updated": (403, "GP data has not updated since your last download", InputError),
    "not updated, as a success": (200, "GP data has not updated since then", InputError),
    "no data": (404, "No GP data found", InputError),
    "invalid": (200, 'Invalid query: "GROUP=x"', InputError),
    "too many": (429, "", InputError),
    "moved": (301, "", InputError),
    "down": (503, "Try later", LightpassError),
    "a page": (200, "<html><p>Sign in to the network</p></html>", InputError),
    "damaged": (200, GOOD[:-30], InputError),
    "cut off": ("cut", GOOD, InputError),
    "silent": ("silent", GOOD, TransientError),
    "trickling": ("trickle", GOOD, InputError),
}


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        manner, text = self.server.reply
        time.sleep(0.6 if manner == "silent" else 0.02)
        with suppress(OSError):
            self.send_response(manner if isinstance(manner, int) else 200)
            self.send_header("Content-Length", str(len(text) + (manner == "cut")))
            self.end_headers()
            for piece in text if manner == "trickle" else [text]:
                self.wfile.write(piece.encode())
                time.sleep(0.02 if manner == "trickle" else 0)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def provider(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        server.requests, server.reply = [], (200, GOOD)
        monkeypatch.setenv("LIGHTPASS_CELESTRAK_URL", f"http://127.0.0.1:{server.server_port}/gp")
        monkeypatch.setenv("LIGHTPASS_CACHE_DIR", str(tmp_path))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def ids(group="fleet", timeout_s=30):
    return [elements.id for elements in download(group, ElementSettings(timeout_s=timeout_s)).sets]


def age(folder, hours):
    for path in folder.rglob("*.*"):
        os.utime(path, (time.time() - 3600 * hours,) * 2)


def test_one_download_serves_for_two_hours(provider, tmp_path):
    groups = [{"celestrak": "fleet"}]
    satellites = load_satellites(Scenario(relays=groups, imagers=groups))
    assert satellites["id"].tolist() == ["70001", "100001"] * 2
    provider.reply = 200, omm_text("csv", omm(5))
    age(tmp_path, 1.9)
    assert ids() == ["70001", "100001"]
    assert provider.requests == ["/gp?GROUP=fleet&FORMAT=CSV"]
    age(tmp_path, 2.1)
    assert ids() == ["5"]


def test_concurrent_runs_share_one_download(provider):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ids, ["fleet"] * 4)) == [["70001", "100001"]] * 4
    assert len(provider.requests) == 1


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_falls_back_to_the_cache(provider, tmp_path, failure):
    *reply, kind = FAILURES[failure]
    timeout_s = 0.2 if failure in ("silent", "trickling") else 30
    ids()
    age(tmp_path, 3)
    provider.reply = reply
    with collect_warnings() as warnings:
        assert ids(timeout_s=timeout_s) == ["70001", "100001"]
    assert "Using the copy downloaded at" in warnings[0]

    age(tmp_path, 3)
    with pytest.raises(LightpassError, match='CelesTrak "other"') as caught:
        ids("other", timeout_s)
    assert type(caught.value) is kind


@pytest.mark.parametrize("status", [204, 301, 403, 404, 429, 500, 503])
def test_after_any_reply_but_200_the_server_is_left_alone(provider, tmp_path, status):
    def refusal(group):
        with pytest.raises(LightpassError, match=f"HTTP {status}") as caught:
            ids(group)
        return caught.value

    provider.reply = status, ""
    with ThreadPoolExecutor(3) as pool:
        errors = list(pool.map(refusal, ["fleet", "other", "25544"]))
    provider.reply = 200, GOOD
    age(tmp_path, 1.9)
    errors.append(refusal("later"))
    assert len(provider.requests) == 1
    assert not any(isinstance(error, TransientError) for error in errors)  # which flows retry
    age(tmp_path, 2.1)
    assert ids("later") == ["70001", "100001"]


def test_a_refusal_with_status_200_bars_only_its_group(provider):
    provider.reply = 200, "Invalid query"
    for _ in range(2):
        with pytest.raises(InputError, match="Invalid query"):
            ids("misspelt")
    provider.reply = 200, GOOD
    assert ids() == ["70001", "100001"] and len(provider.requests) == 2


@pytest.mark.parametrize("failure", ["a page", "damaged", "cut off", "trickling"])
def test_a_spoilt_200_is_not_asked_for_again(provider, tmp_path, failure):
    provider.reply = FAILURES[failure][:2]
    for hours in 0, 1.9:
        age(tmp_path, hours)
        with pytest.raises(InputError):
            ids(timeout_s=1 if failure == "trickling" else 30)
        provider.reply = 200, GOOD
    assert len(provider.requests) == 1
    age(tmp_path, 2.1)
    assert ids() == ["70001", "100001"]


def test_a_reply_with_one_bad_row_is_kept_for_a_run_that_skips_it(provider, tmp_path):
    ids()
    age(tmp_path, 3)
    provider.reply = 200, omm_text("csv", omm(5), omm(6))[:-30]
    for _ in range(2):
        with collect_warnings() as warnings:
            assert ids() == ["70001", "100001"]
        (kept,) = tmp_path.rglob("*.reply")
        assert "skip_damaged" in warnings[0] and str(kept) in warnings[0]
    assert kept.read_bytes() == provider.reply[1].encode()
    skipping = download("fleet", ElementSettings(skip_damaged=True))
    assert ([each.id for each in skipping.sets], len(skipping.damaged)) == (["5"], 1)
    assert len(provider.requests) == 2


def test_a_download_counts_even_if_its_run_is_killed(provider, tmp_path):
    provider.reply = "trickle", GOOD * 20
    command = [*LIGHTPASS, "windows", "demo", '--set=relays=[{celestrak="fleet"}]']
    with running(command, tmp_path / "log", cwd=tmp_path) as process:
        wait_for(lambda: list(tmp_path.rglob("*.refused")), 60)
        process.kill()
    with pytest.raises(InputError, match="HTTP 200, cut short"):
        ids()
    assert len(provider.requests) == 1


def test_a_refusal_is_quoted(provider):
    provider.reply = 404, "No GP data found"
    with pytest.raises(InputError, match=r"HTTP 404.*No GP data found"):
        ids()


def test_a_ruined_cache_is_replaced(tmp_path):
    ids()
    next(tmp_path.rglob("*.csv")).write_text("")
    assert ids() == ["70001", "100001"]


def test_a_group_name_stays_text(provider, tmp_path):
    ids("../a&FORMAT=TLE")
    ids("25544")
    assert provider.requests == [
        "/gp?GROUP=..%2Fa%26FORMAT%3DTLE&FORMAT=CSV",
        "/gp?CATNR=25544&FORMAT=CSV",
    ]
    assert {path.parent.name for path in tmp_path.rglob("*.csv")} == {"celestrak"}
