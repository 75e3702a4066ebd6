import json
from datetime import timedelta

import pytest

from lightpass.data import InputError, load_scenario
from lightpass.flows.serving.service import plan_service


def service(cron=None, every=None, notify=None):
    return plan_service("demo", {"start": "now"}, cron, every, None, None, None, False, notify)


def test_options_are_checked_before_any_server_starts():
    assert service(every="1.5h").interval == timedelta(minutes=90)
    for bad in ({}, {"every": "soon"}, {"every": "0"}, {"every": "1h", "notify": "ops@example"}):
        with pytest.raises(InputError, match=r"--cron|--every|--notify"):
            service(**bad)


def test_overrides_survive_prefects_json():
    overrides = {"start": "now", "link.max_range_km": float("inf")}
    stored = plan_service("demo", overrides, None, "1h", None, None, None, False).parameters
    sent = json.loads(json.dumps(stored["overrides"], allow_nan=False))
    assert load_scenario("demo", sent).link.max_range_km == float("inf")
