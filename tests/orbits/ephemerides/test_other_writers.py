"""Ephemerides as Starlink, STK and GMAT write them, and which object each one is of."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np
import pytest
from astropy import coordinates, units
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given, settings
from hypothesis import strategies as st

from lightpass.data import InputError, Scenario
from lightpass.data.messages import collect_warnings
from lightpass.orbits import load_satellites
from lightpass.orbits.ephemerides.ephemeris import to_us
from lightpass.orbits.formats.element_files import read_elements
from support.ephemerides import LOW, flown, oem, stk
from support.readers import EPOCH, omm, omm_text, satrec, save, tle

TIMES_S = np.arange(0, 3601.0, 60)
(ORBIT,) = flown([0, 7200])
(OTHER_ORBIT,) = flown([0, 7200], state=LOW * [1.02, 1, 1, 1, -1, -1])
SEGMENT = TIMES_S, ORBIT(TIMES_S)
STK = stk([SEGMENT])
STARLINK_NAME = "MEME_47798_STARLINK-2379_1170600_Operational_1461304860_UNCLASSIFIED.txt"
RELAY = {"orbits": [{"name": "R", "altitude_km": 1200, "inclination_deg": 60}]}


def itc(times_s, states, covariance=True):
    first, last = (EPOCH + timedelta(seconds=s) for s in times_s[[0, -1]])
    text = (
        f"created:{first:%Y-%m-%d %X} UTC\nephemeris_start:{first:%Y-%m-%d %X} UTC"
        f" ephemeris_stop:{last:%Y-%m-%d %X} UTC step_size:60\nephemeris_source:blend\nUVW\n"
    )
    for time_s, state in zip(times_s, states, strict=True):
        text += f"{EPOCH + timedelta(seconds=time_s):%Y%j%H%M%S}.000"
        text += "".join(f" {value:.10f}" for value in state) + "\n"
        text += (" ".join(["5.0000000000e-07"] * 7) + "\n") * 3 * covariance
    return text


def read(folder, text, name="input.txt"):
    with collect_warnings() as warnings:
        content = read_elements(save(folder, text, name))
        content.check(skip_damaged=False)
    return content.sets, "\n".join(warnings)


def positions_km(elements, start=EPOCH):
    return elements.ephemeris.states(to_us(start), TIMES_S[:-1] + 17)[:, :3]


def assert_same_orbit(folder, text, reference, metres=0.001):
    ((found,), warnings), ((expected,), _) = read(folder, text), read(folder, reference)
    np.testing.assert_allclose(positions_km(found), positions_km(expected), 0, metres / 1000)
    assert np.isfinite(positions_km(found)).all() and not warnings


def load(folder, imagers, relays=()):
    groups = [{"file": save(folder, t, f"{n}.txt")} for n, t in enumerate([*imagers, *relays])]
    own, others = groups[: len(imagers)], groups[len(imagers) :]
    with collect_warnings() as warnings:
        table = load_satellites(
            Scenario(start=EPOCH, hours=1, imagers=own, relays=others or [RELAY])
        )
    return table, "\n".join(warnings)


@pytest.mark.parametrize("covariance", [True, False])
def test_modified_itc_is_in_eme2000(tmp_path, covariance):
    assert_same_orbit(tmp_path, itc(*SEGMENT, covariance), oem([SEGMENT], REF_FRAME="EME2000"))


def test_a_modified_itc_files_name_gives_its_object_and_frame(tmp_path):
    (found,), _ = read(tmp_path, itc(*SEGMENT), STARLINK_NAME)
    assert (found.id, found.name) == ("47798", "STARLINK-2379")
    (found,), _ = read(tmp_path, itc(*SEGMENT), STARLINK_NAME.replace("MEME", "TEME"))
    np.testing.assert_allclose(positions_km(found), ORBIT(TIMES_S[:-1] + 17)[:, :3], 0, 1e-4)


@pytest.mark.parametrize("frame", ["FIXED_EARTH", "WGS84"])
def test_other_names_of_the_earth_fixed_frame(tmp_path, frame):
    assert_same_orbit(tmp_path, oem([SEGMENT], REF_FRAME=frame), oem([SEGMENT], REF_FRAME="ITRF"))


def test_stk_keywords_in_quotes_and_short_units(tmp_path):
    assert_same_orbit(tmp_path, re.sub("(ScenarioEpoch\t)(.*)", r'\1"\2"', STK), STK)
    in_km = stk([(TIMES_S, SEGMENT[1] / 1000)], 6, "CoordinateSystem TEME\nDistanceUnit KM")
    assert_same_orbit(tmp_path, in_km, STK)


def test_julian_dates_with_exponents_keep_their_microseconds(tmp_path):
    def julian(match):
        unix_s = Decimal(EPOCH.timestamp()) + Decimal(match[1])
        return f"{unix_s / 86_400 + Decimal('2440587.5'):.17e}"

    times_s = TIMES_S * 1.000_007
    plain = stk([(times_s, ORBIT(times_s))])
    dated = re.sub(r"(?m)^ +(\d\S+)", julian, plain).replace("Central", "TimeFormat JDate\nCentral")
    assert_same_orbit(tmp_path, dated, plain, metres=0.5)


@pytest.mark.filterwarnings("ignore")
def test_ut1_is_astropys_where_skyfields_own_table_is_out_of_date(tmp_path):
    start = datetime(2027, 6, 1, tzinfo=UTC)
    times = Time(start) + TIMES_S * units.s
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        path = coordinates.CartesianRepresentation(SEGMENT[1][:, :3].T * units.km)
        fixed = coordinates.TEME(path, obstime=times).transform_to(coordinates.ITRS(obstime=times))
        clock = times[0].ut1.datetime.replace(tzinfo=UTC)
    in_itrf = stk([(TIMES_S, fixed.cartesian.xyz.value.T)], 3, "CoordinateSystem Fixed")
    for text in (
        in_itrf.replace(f"{EPOCH:%d %b %Y %H}", f"{start:%d %b %Y %H}"),
        oem([SEGMENT], start=clock, TIME_SYSTEM="UT1"),
    ):
        (found,), _ = read(tmp_path, text)
        expected_km = ORBIT(TIMES_S[:-1] + 17)[:, :3]
        np.testing.assert_allclose(positions_km(found, start), expected_km, 0, 0.001)


@pytest.mark.parametrize("later_s", [0, 1800, 3600])
def test_two_orbits_under_one_name_are_kept_apart(tmp_path, later_s):
    other = TIMES_S + later_s, OTHER_ORBIT(TIMES_S + later_s)
    table, warnings = load(tmp_path, [oem([SEGMENT, other])])
    assert table["id"].tolist() == ["EO", "EO-b", "R"] and "kept apart 1 object" in warnings


def test_interleaved_segments_go_to_their_own_objects(tmp_path):
    halves = TIMES_S[:31], TIMES_S[30:]
    text = oem([(half, orbit(half)) for half in halves for orbit in (ORBIT, OTHER_ORBIT)])
    sets, _ = read(tmp_path, text)
    for found, orbit in zip(sets, (ORBIT, OTHER_ORBIT), strict=True):
        np.testing.assert_allclose(positions_km(found), orbit(TIMES_S[:-1] + 17)[:, :3], 0, 1e-4)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (oem([SEGMENT, (TIMES_S, ORBIT(TIMES_S + 0.5))]), "replaces 3,600 s of an earlier one"),
        (oem([SEGMENT, ([4000], ORBIT([4000]))]), "left out a segment that has only one state"),
        ("\n".join(itc(*SEGMENT).split("\n")[:164]), "before ephemeris_stop"),
        (omm_text("csv", omm(Operator="X")), 'no part of an OMM: "Operator"'),
        (omm_text("json", omm(Operator="X")), 'no part of an OMM: "Operator"'),
        (tle(5) + omm_text("kvn", omm()), "a TLE line among OMMs is not read"),
        (
            omm_text("json", {"name": "A", "tle": tle()}, {"name": "B", "tle": None}),
            "record 2: has no TLE lines",
        ),
    ],
    ids=range(7),
)
def test_what_is_left_out_is_reported(tmp_path, text, warning):
    sets, warnings = read(tmp_path, text)
    assert len(sets) == 1 and warning in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#cP2026  4 27 12  0  0.00000000      25 ORBIT\n## 2416 129600.00000000\n", "is an SP3"),
        ("CCSDS_OPM_VERS = 2.0\nX = 1\n", "is a CCSDS OPM"),
        ("t x y\n0.0000 6800.1234 12.3456 7.1234 \n", "holds no element set"),
        (STK + STK, r"line \d+: starts a second ephemeris"),
        (tle() + oem([SEGMENT]), "line 1: has element sets beside an OEM"),
        (itc(*SEGMENT).replace("2026117060100.000", ""), "line 9: .* neither a state nor"),
        (stk([(TIMES_S[:4], SEGMENT[1][:4])], 3), "too few states"),
    ],
    ids=range(7),
)
def test_refusals_name_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("noise_m", [30, 1000])
def test_noisy_states_are_not_blamed_on_the_step(tmp_path, noise_m):
    noise_km = np.random.default_rng(1).normal(0, noise_m / 1000, (len(TIMES_S), 3))
    with pytest.raises(InputError, match="the states jump") as refusal:
        read(tmp_path, oem([(TIMES_S, SEGMENT[1] + np.pad(noise_km, ((0, 0), (0, 3))))]))
    stated_m = re.search(r"noise of about ([\d,]+) m", str(refusal.value))[1].replace(",", "")
    assert float(stated_m) == pytest.approx(noise_m, rel=0.25)
    assert "60 s" not in str(refusal.value)


def test_large_xml_with_no_elements_is_not_parsed_to_its_damaged_end(tmp_path):
    with pytest.raises(InputError, match="holds no element set"):
        read(tmp_path, "<ndm>" + "<a>1.2345 6.7890 </a>\n" * 20_000 + "</damaged>")


def sgp4_oem(name="EO", keywords=(), **elements):
    record = satrec(**elements)
    states = [np.ravel(record.sgp4_tsince(time_s / 60)[1:]) for time_s in TIMES_S]
    return oem([(TIMES_S, states)], name, **dict(keywords))


@settings(max_examples=8)
@given(st.floats(1, 179), st.floats(1e-5, 0.02), st.booleans())
def test_a_designator_ties_an_ephemeris_to_its_elements(tmp_path, inc, ecc, oem_first):
    files = [tle(name="ALPHA", inc=inc, ecc=ecc), sgp4_oem(inc=inc, ecc=ecc)]
    table, warnings = load(tmp_path, files[::-1] if oem_first else files)
    assert table["id"].tolist() == ["70001", "R"] and table["ephemeris"].notna().iloc[0]
    assert "is of object 70001" in warnings


def test_an_ephemeris_named_by_its_designator_takes_the_objects_name(tmp_path):
    table, _ = load(tmp_path, [tle(name="ALPHA"), sgp4_oem("2024-001A")])
    assert table["name"].tolist() == ["ALPHA", "R"]


def test_a_name_does_so_too_and_across_roles(tmp_path):
    ephemeris = sgp4_oem("Alpha", {"OBJECT_ID": "UNKNOWN"})
    table, _ = load(tmp_path, [ephemeris], [tle(name="ALPHA") + tle(70002, "BETA", raan=99)])
    assert table["id"].tolist() == ["70001", "70001", "70002"]


def test_a_shared_designator_does_not_join_different_satellites(tmp_path):
    assert load(tmp_path, [tle(), sgp4_oem(raan=99)])[0]["id"].tolist() == ["70001", "EO", "R"]
    formation = [tle(), sgp4_oem("A"), sgp4_oem("B", raan=10.501)]
    assert load(tmp_path, formation)[0]["id"].tolist() == ["70001", "A", "B", "R"]
