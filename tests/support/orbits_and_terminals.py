"""Hypothesis strategies for orbits of every kind, and for what limits their links."""

import random

from hypothesis import strategies as st

EARTH_KM = 6378.137


def real(low, high, salt=""):
    """Evenly spread, where `st.floats` would crowd around zero and the ends."""
    return st.integers().map(lambda seed: random.Random(f"{seed} {salt}").uniform(low, high))


@st.composite
def orbits(draw, name):
    kind = draw(st.sampled_from(["low", "low", "low", "eccentric", "medium", "stationary"]))
    perigee_km = draw(
        real(*{"medium": (2000, 24_000), "stationary": (35_786, 35_786)}.get(kind, (300, 1500)))
    )
    rise_km = draw(real(*{"eccentric": (500, 39_000)}.get(kind, (0, 40))))
    altitude_km = perigee_km + rise_km / 2
    return {
        "name": name,
        "altitude_km": altitude_km,
        "eccentricity": rise_km / 2 / (EARTH_KM + altitude_km),
        "inclination_deg": draw(real(0.5, 8 if kind == "stationary" else 140, name)),
        **{
            key: draw(real(0, 360, name + key))
            for key in ("raan_deg", "anomaly_deg", "arg_perigee_deg")
        },
    }


def _some_of(*parts):
    chosen = st.tuples(*(st.one_of(st.just({}), st.just({}), part) for part in parts))
    return chosen.map(lambda dicts: {key: value for d in dicts for key, value in d.items()})


terminals = _some_of(
    st.fixed_dictionaries(
        {
            "half_angle_deg": real(5, 170),
            "azimuth_deg": real(-180, 180),
            "elevation_deg": real(-60, 60),
        }
    ),
    st.fixed_dictionaries(
        {"azimuth_range_deg": st.tuples(real(-180, 180), real(-180, 180, "end"))}
    ),
    st.fixed_dictionaries({"elevation_range_deg": st.tuples(real(-90, 0), real(10, 90))}),
    st.fixed_dictionaries({"sun_exclusion_deg": real(5, 80)}),
    st.fixed_dictionaries({"max_tracking_rate_deg_s": real(0.02, 0.3)}),
)

links = _some_of(
    st.fixed_dictionaries({"grazing_altitude_km": real(0, 600)}),
    st.fixed_dictionaries({"max_range_km": real(4000, 45_000)}),
    st.fixed_dictionaries({"min_range_km": real(10, 3500)}),
    st.fixed_dictionaries({"max_range_rate_km_s": real(0.5, 8)}),
)
