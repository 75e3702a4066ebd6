"""Ephemerides are read to metres, against an integrator, astropy and the oem package."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest
from astropy import coordinates, units
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given, settings
from hypothesis import strategies as st
from oem import OrbitEphemerisMessage

from lightpass.data import InputError
from lightpass.data.messages import collect_warnings
from lightpass.orbits import Propagator
from lightpass.orbits.element_set import to_table
from lightpass.orbits.formats.element_files import read_elements
from support import SHARED, needs_shared
from support.ephemerides import flown, oem, sampled, stamp, stk, truth
from support.readers import EPOCH, mangled, save

EDGES_S = [0, 1234.5, 3000]
STRETCHES = flown(EDGES_S, kicks_km_s={1: 0.05})
SEGMENTS = sampled(EDGES_S, STRETCHES)
TIMES_S = np.append(np.arange(-20, 3020, 7.0), [-1e-3, 0, 1234.49, 1234.51, 3000, 3000.001])
OEM, STK = oem(SEGMENTS), stk(SEGMENTS)
PAST = datetime(2021, 3, 4, 5, tzinfo=UTC)


def read(folder, content):
    with collect_warnings() as warnings:
        elements = read_elements(save(folder, content))
        elements.check(skip_damaged=False)
    return elements.sets, "\n".join(warnings)


def states(sets, times_s=TIMES_S, start=EPOCH):
    return np.concatenate(Propagator(to_table(sets)).states(start, times_s), axis=-1)[0]


def assert_close(found, expected, metres=0.05):
    np.testing.assert_allclose(found[:, :3], expected[:, :3], rtol=0, atol=metres / 1000)
    np.testing.assert_allclose(found[:, 3:], expected[:, 3:], rtol=0, atol=metres / 20_000)


def as_xml(folder, text):
    OrbitEphemerisMessage.open(save(folder, text)).save_as(folder / "xml", file_format="xml")
    return (folder / "xml").read_text()


FORMS = {
    "KVN": OEM,
    "KVN with covariance": OEM + "COVARIANCE_START\nEPOCH = 2026\n1\n1 2\nCOVARIANCE_STOP\n",
    "KVN with a repeated time": oem(
        [[np.concatenate(part) for part in zip(*SEGMENTS, strict=True)]]
    ),
    "KVN at long steps": oem(sampled(EDGES_S, STRETCHES, 240)),
    "XML": None,
    "STK": STK,
    "STK in TDB seconds, with no END": stk(
        SEGMENTS, 6, "CoordinateSystem TEME\nTimeScale TDB"
    ).partition("\nCov")[0],
    "STK with dates": re.sub(r"(?m)^ +(\d\S+)", lambda m: stamp(m[1]), STK).replace(
        "CentralBody", "TimeFormat ISO-YMD\nCentralBody"
    ),
    "STK without velocities": stk(SEGMENTS, columns=3),
    "STK with one state at the burn": stk([SEGMENTS[0], [a[1:] for a in SEGMENTS[1]]], 3).replace(
        "1.29450000000000e+03\nEND", "1234.5\nEND"
    ),
    "STK in km": stk(
        [(t, s / 1000) for t, s in SEGMENTS],
        6,
        "coordinatesystem temeofdate\nDistanceUnit Kilometers",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_states_hold_up_to_a_burn_and_stop_at_the_ends(tmp_path, form):
    sets, warnings = read(tmp_path, FORMS[form] or as_xml(tmp_path, OEM))
    assert_close(states(sets), truth(EDGES_S, STRETCHES, TIMES_S))
    assert len(sets) == 1 and not warnings


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("GCRF", lambda times: coordinates.GCRS(obstime=times)),
        ("EME2000", lambda times: coordinates.PrecessedGeocentric(obstime=times)),
        ("MOD", lambda times: coordinates.PrecessedGeocentric(obstime=times, equinox=times[25])),
        ("TOD", lambda times: coordinates.TETE(obstime=times)),
        ("ITRF2014", lambda times: coordinates.ITRS(obstime=times)),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_frames_agree_with_astropy(tmp_path, name, frame):
    times_s = np.linspace(1300, 2800, 51)
    teme, times = STRETCHES[1](times_s), Time(PAST) + times_s * units.s

    def converted(offset_s):
        path = coordinates.CartesianRepresentation(
            STRETCHES[1](times_s + offset_s)[:, :3].T * units.km
        )
        later = times + offset_s * units.s
        return (
            coordinates.TEME(path, obstime=later).transform_to(frame(later)).cartesian.xyz.value.T
        )

    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        given = np.hstack([converted(0), (converted(0.1) - converted(-0.1)) / 0.2])
    sets, _ = read(tmp_path, oem([(times_s, given)], start=PAST, REF_FRAME=name))
    assert_close(states(sets, times_s, PAST), teme, metres=0.5)


@pytest.mark.parametrize("system", ["TAI", "TT", "TDB", "UT1", "GPS"])
def test_time_systems_agree_with_astropy(tmp_path, system):
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        reading = (
            Time(PAST).tai - 19 * units.s
            if system == "GPS"
            else getattr(Time(PAST), system.lower())
        )
        start = reading.datetime.replace(tzinfo=UTC)
    sets, _ = read(tmp_path, oem(SEGMENTS, start=start, TIME_SYSTEM=system))
    assert (sets[0].epoch - PAST).total_seconds() == pytest.approx(0, abs=5e-5)


def test_only_the_usable_times_are_used(tmp_path):
    text = oem(SEGMENTS[:1], USEABLE_START_TIME=stamp(100), USEABLE_STOP_TIME=stamp(200))
    found = states(read(tmp_path, text)[0], np.array([99.0, 100, 200, 201]))
    assert np.isfinite(found[:, 0]).tolist() == [False, True, True, False]


def test_missing_states_leave_a_gap_and_a_warning(tmp_path):
    times_s = np.append(np.arange(0, 1201, 60), np.arange(9000, 12_001, 60))
    (stretch,) = flown([0, 12_000])
    sets, warnings = read(tmp_path, oem([(times_s, stretch(times_s))]))
    found = states(sets, np.array([1200.0, 1201, 8999, 9000]))
    assert np.isfinite(found[:, 0]).tolist() == [True, False, False, True]
    assert "left out 1 step" in warnings and "7,800 s" in warnings


def test_a_burn_that_no_boundary_marks_spoils_only_its_step(tmp_path):
    times_s, stretches = np.arange(0, 3001, 60), flown(EDGES_S, kicks_km_s={1: 0.005})
    sets, warnings = read(tmp_path, oem([(times_s, truth(EDGES_S, stretches, times_s))]))
    others_s = TIMES_S[(TIMES_S < 1200) | (TIMES_S > 1260)]
    assert_close(states(sets, others_s), truth(EDGES_S, stretches, others_s))
    assert "m off in 1 step" in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OEM.replace("EARTH", "MOON"), 'line 8: CENTER_NAME "MOON" is not the Earth'),
        (OEM.replace("TEME", "RTN"), 'line 9: REF_FRAME "RTN" is not a known frame'),
        (OEM.replace("UTC", "MET"), 'line 10: TIME_SYSTEM "MET" is not one of'),
        (OEM.replace("REF_FRAME = TEME\n", ""), "line 5: the segment has no REF_FRAME"),
        (OEM[:-30], r"line \d+: has 5 fields"),
        (OEM.replace("06:02:00", "06:00:30"), "line 17: its time is before"),
        (oem([(t, s * 1000) for t, s in SEGMENTS]), "line 15: .*check the unit"),
        (oem([(t, s * [1, 1, 1, 0, 0, 0]) for t, s in SEGMENTS]), "velocities .* do not fit"),
        (oem(sampled([0, 9e4], flown([0, 9e4]), 1800)), "steps of 1,800 s are too coarse"),
        (stk(sampled([0, 9e3], flown([0, 9e3]), 900), 3), "steps of 900 s are too coarse"),
        (STK.replace("Earth", "Mars"), 'line 6: "CentralBody Mars" is not the Earth'),
        (STK.replace("TEMEOfDate", "B1950"), 'line 7: "CoordinateSystem B1950" is not a known'),
        (STK.replace("TEMEOfDate", "TrueOfEpoch"), "has no CoordinateSystemEpoch"),
        (STK.replace("EphemerisTimePosVel", "EphemerisLLATimePos"), "EphemerisLLATimePos.* cannot"),
        (STK[:2000], "cut short"),
    ],
    ids=range(15),
)
def test_refusals_name_the_line_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@settings(max_examples=150)
@given(st.sampled_from([oem(SEGMENTS[:1]), stk(SEGMENTS[:1])]).flatmap(mangled))
def test_damage_gives_sound_states_or_a_message(tmp_path, content):
    with suppress(InputError):
        for elements in read(tmp_path, content)[0]:
            assert np.isfinite(states([elements], np.zeros(1), elements.epoch)).all()


def shared(name):
    return read_elements(SHARED / "ephemerides" / name).sets


@needs_shared
def test_real_files():
    (iss,) = shared("iss_2023-03-29.oem")
    assert (iss.id, len(iss.ephemeris.arcs), round(iss.inclination_deg)) == ("ISS", 1, 52)
    times_s = np.arange(0, 600.0)
    alone, whole = (shared(f"stk_02674_{kind}.e") for kind in ("p", "pv"))
    positions_km = [states(sets, times_s, whole[0].epoch)[:, :3] for sets in (alone, whole)]
    np.testing.assert_allclose(*positions_km, rtol=0, atol=0.001)
    burn = states(shared("stk_impulsive_maneuver.e"), np.array([299.9999, 300]), whole[0].epoch)
    assert np.linalg.norm(np.diff(burn[:, 3:], axis=0)) == pytest.approx(0.05, abs=1e-5)
    for name, cause in ("3.xml", "MARS"), ("5.txt", "too coarse"), ("5ITRF.txt", "too coarse"):
        with pytest.raises(InputError, match=cause):
            shared(f"OEMExample{name}")
