"""Alerts, through Prefect's own notification blocks, to a webhook that fails."""

import subprocess
import sys
from datetime import UTC, datetime
from functools import partial

import pytest

from lightpass.flows.orchestration import notifications
from lightpass.flows.orchestration.notifications import send, send_waiting
from lightpass.flows.serving import outbox
from lightpass.flows.serving.outbox import Alert, Outbox
from support.webhooks import webhook

BLOCK = "custom-webhook/ops"


@pytest.fixture
def aim_at(monkeypatch):
    """Give the block an address, in place of a Prefect server that stores it."""
    from prefect.blocks.notifications import AppriseNotificationBlock as Apprise
    from prefect.blocks.notifications import CustomWebhookNotificationBlock as Webhook

    def aim(url, apprise=False):
        content = {"title": "{{subject}}", "message": "{{body}}"}
        block = (
            Apprise(url=url.replace("http", "json"))
            if apprise
            else Webhook(name="ops", url=url, json_data=content)
        )
        monkeypatch.setattr(notifications, "_load", lambda slug: block)

    monkeypatch.setattr(outbox, "RETRY_DELAYS_S", (0, 0))
    return aim


def bodies(posts):
    return [post["message"] for post in posts]


def test_a_passing_503_is_retried_at_once(aim_at, tmp_path):
    statuses = iter([503, 503])
    with webhook(lambda post: next(statuses, 204)) as (url, posts):
        aim_at(url)
        send(tmp_path, BLOCK, "failed", "one")
    assert (bodies(posts), Outbox(tmp_path).waiting()) == (["one"], [])


@pytest.mark.parametrize("apprise", [False, True])
def test_alerts_outlast_an_outage_and_arrive_once_in_order(aim_at, tmp_path, capsys, apprise):
    with webhook(lambda post: 503) as (url, _):
        aim_at(url, apprise)
        send(tmp_path, BLOCK, "failed", "one")
    kept = "".join(path.read_text() for path in Outbox(tmp_path).waiting())
    (warning,) = (line for line in capsys.readouterr().err.splitlines() if "warning: " in line)
    assert "is kept" in warning and "T0K3N" not in warning + kept
    with webhook(lambda post: 200) as (url, posts):
        aim_at(url, apprise)
        send(tmp_path, BLOCK, "failed", "two")
        send_waiting(tmp_path, None)
    assert bodies(posts) == ["one", "two"]


def test_one_bad_alert_holds_up_no_other(aim_at, tmp_path):
    with webhook(lambda post: 413 if post["message"] == "long" else 204) as (url, posts):
        aim_at(url)
        send(tmp_path, BLOCK, "failed", "long")
        (rejected,) = Outbox(tmp_path).waiting()
        rejected.with_name("1.json").write_text("{")
        send(tmp_path, BLOCK, "failed", "short")
    assert (bodies(posts), Outbox(tmp_path).waiting()) == (["short"], [rejected])


def test_an_alert_is_sent_even_if_it_cannot_be_kept(aim_at, tmp_path):
    (tmp_path / "plans").touch()
    with webhook() as (url, posts):
        aim_at(url)
        send(tmp_path / "plans", BLOCK, "failed", "no room")
    assert bodies(posts) == ["no room"]


def test_a_late_alert_says_when_it_was_raised(tmp_path):
    sent, alert = [], partial(Alert, block=BLOCK, subject="failed", body="")
    for each in alert(raised=datetime(2026, 4, 27, 12, tzinfo=UTC)), alert():
        Outbox(tmp_path).post(each, sent.append)
    assert [each.subject for each in sent] == [
        "failed (delayed from 2026-04-27T12:00:00Z)",
        "failed",
    ]


def test_an_alert_outlasts_a_kill_while_it_is_being_sent(tmp_path):
    script = f"""
import os, signal
from pathlib import Path
from lightpass.flows.serving.outbox import Alert, Outbox

alert = Alert(block="{BLOCK}", subject="failed", body="one")
Outbox(Path()).post(alert, lambda _: os.kill(os.getpid(), signal.SIGTERM))
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode != 0
    sent = []
    Outbox(tmp_path).deliver(sent.append)
    assert [alert.body for alert in sent] == ["one"]


def test_a_name_that_the_console_lacks_fails_no_run(tmp_path):
    with (tmp_path / "log").open("w", encoding="cp1252") as console:
        notifications.say("Zoë 吉林", console)
    assert (tmp_path / "log").read_text("cp1252") == "Zoë \\u5409\\u6797\n"
