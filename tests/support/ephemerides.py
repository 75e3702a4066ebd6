"""Orbits that are integrated by SciPy, with burns, and the files that other tools would write."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

from .readers import EPOCH

MU = 398_600.4418
LOW = np.array([6900.0, 0, 0, 0, 1.1, 7.53])


def flown(edges_s, kicks_km_s=(), thrusts_km_s2=(), state=LOW):
    """A function from seconds to states for each stretch, with a kick before it or thrust in it."""
    stretches = []
    for index, span_s in enumerate(pairwise(edges_s)):
        kick, thrust = (dict(burns).get(index, 0) for burns in (kicks_km_s, thrusts_km_s2))

        def rates(_, y, thrust=thrust):
            push = thrust * y[3:] / np.linalg.norm(y[3:])
            return [*y[3:], *(push - MU * y[:3] / np.linalg.norm(y[:3]) ** 3)]

        state = state * np.repeat([1, 1 + kick / np.linalg.norm(state[3:])], 3)
        solved = solve_ivp(
            rates, span_s, state, "DOP853", dense_output=True, rtol=1e-12, atol=1e-12
        )
        stretches.append(lambda times_s, solved=solved: solved.sol(times_s).T)
        state = solved.y[:, -1]
    return stretches


def truth(edges_s, stretches, times_s):
    """The states at any times, and NaN outside the edges."""
    states = np.full((len(times_s), 6), np.nan)
    for (first_s, last_s), stretch in zip(pairwise(edges_s), stretches, strict=True):
        if (inside := (times_s >= first_s) & (times_s <= last_s)).any():
            states[inside] = stretch(times_s[inside])
    return states


def sampled(edges_s, stretches, step_s=60):
    """Times and states for each stretch, at whole steps and at both of its ends."""
    times = [np.append(np.arange(first, last, step_s), last) for first, last in pairwise(edges_s)]
    return [(times_s, stretch(times_s)) for times_s, stretch in zip(times, stretches, strict=True)]


def stamp(time_s, start=EPOCH):
    return f"{start + timedelta(seconds=float(time_s)):%Y-%m-%dT%H:%M:%S.%f}"


def oem(segments, name="EO", start=EPOCH, **keywords):
    text = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2026-01-01T00:00:00\nORIGINATOR = TEST\n"
    for times_s, states in segments:
        metadata = {"OBJECT_NAME": name, "OBJECT_ID": "2024-001A", "CENTER_NAME": "EARTH"}
        metadata |= {"REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}
        metadata |= {"START_TIME": stamp(times_s[0], start), "STOP_TIME": stamp(times_s[-1], start)}
        lines = ["", "META_START", *(f"{k} = {v}" for k, v in (metadata | keywords).items())]
        lines += ["META_STOP", "COMMENT Made up"]
        lines += [
            stamp(time_s, start) + "".join(f" {value:.9f}" for value in state)
            for time_s, state in zip(times_s, states, strict=True)
        ]
        text += "\n".join(lines) + "\n"
    return text


def stk(segments, columns=6, keywords="CoordinateSystem TEMEOfDate"):
    rows = np.vstack([np.column_stack([times_s, 1000 * states]) for times_s, states in segments])
    boundaries = "".join(f"  {times_s[0]:.14e}\n" for times_s, _ in segments)
    return (
        f"stk.v.12.0\n# WrittenBy STK\nBEGIN Ephemeris\nNumberOfEphemerisPoints\t{len(rows)}\n"
        f"ScenarioEpoch\t{EPOCH:%d %b %Y %H:%M:%S.%f}\nCentralBody Earth\n{keywords}\n"
        f"BEGIN SegmentBoundaryTimes\n{boundaries}END SegmentBoundaryTimes\n"
        f"EphemerisTimePos{'Vel' * (columns == 6)}\n\n"
        + "".join("".join(f" {value:.14e}" for value in row[: 1 + columns]) + "\n" for row in rows)
        + "\nCovarianceTimePos\n0 1 0 1 0 0 1\nEND Ephemeris\n"
    )
