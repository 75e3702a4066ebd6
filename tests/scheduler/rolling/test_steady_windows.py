import pytest

from support.desk import Desk


@pytest.mark.parametrize(
    ("settings", "kept"),
    [({}, True), ({"rolling.steady": False}, False), ({"link.rate_gbps": 0.99}, False)],
)
def test_a_steady_link_keeps_its_scored_rate_when_the_orbits_shift(tmp_path, settings, kept):
    desk = Desk(tmp_path, **{"rolling.steady": True})
    desk.add("later", 200, release=40)
    before = desk.plan(0)
    after = desk.plan(1, **{"relays.0.walker.raan_deg": 0.02} | settings)
    old, new = (
        run.table("links").merge(run.table("windows"), on="window_id")["rate_gbps"].iloc[0]
        for run in (before, after)
    )
    assert (new == old) == kept
    assert new == pytest.approx(old, rel=0.03)
    if kept:
        assert after.table("changes").empty
