"""The window search in checked mode, where any index out of bounds raises IndexError."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lightpass.data import load_scenario
from lightpass.data.kernels.compiling import CHECKED
from lightpass.orbits import load_satellites
from lightpass.visibility import find_windows, window_statistics
from lightpass.visibility.search.sieve import mark_clear
from support.orbits_and_terminals import links, orbits, real, terminals

pytestmark = [
    pytest.mark.checked,
    pytest.mark.skipif(not CHECKED, reason="needs LIGHTPASS_CHECKED=1"),
]

RATES = [{"up_to_km": 1500, "gbps": 4}, {"up_to_km": 4000, "gbps": 2}, {"up_to_km": 9e4, "gbps": 1}]


def fleets(prefix):
    chosen = st.integers(1, 4).flatmap(
        lambda count: st.tuples(*(orbits(f"{prefix}{number}") for number in range(count)))
    )
    return st.fixed_dictionaries({"orbits": chosen.map(list), "terminal": terminals})


def sites(name):
    place = {"latitude_deg": real(-89, 89, name), "longitude_deg": real(-180, 180, name)}
    return st.lists(st.fixed_dictionaries({"name": st.just(name), **place}), max_size=1)


@settings(max_examples=100)
@given(
    fleets("I"),
    fleets("R"),
    sites("station"),
    sites("gateway"),
    links,
    st.sampled_from([{}, {"rates": RATES}]),
    # The horizon may begin and end on a cell's edge, or anywhere inside one.
    st.sampled_from(["00:00:00", "00:00:01", "07:13:21.5"]),
    st.one_of(st.sampled_from([0.01, 1, 24]), real(0.1, 12)),
)
def test_random_scenarios_stay_inside_their_arrays(
    imagers, relays, stations, gateways, link, rates, clock, hours
):
    scenario = load_scenario(
        overrides={
            "start": f"2024-03-01T{clock}Z",
            "epoch": "2024-03-01T00:00:00Z",
            "hours": hours,
            "imagers": [imagers],
            "relays": [relays | ({"gateways": {"sites": gateways}} if gateways else {})],
            "stations": [{"sites": stations}] if stations else [],
            "link": {"max_range_km": float("inf")} | link | rates,
        }
    )
    windows = find_windows(load_satellites(scenario), scenario)
    assert (windows["start"] < windows["end"]).all()
    if len(windows):
        assert window_statistics(windows).summary["windows"] == len(windows)


def test_a_bad_index_in_the_search_is_caught():
    cells = 4
    with pytest.raises(IndexError):
        mark_clear(np.zeros(2 * cells), np.zeros(cells), np.empty(cells, np.bool_))
