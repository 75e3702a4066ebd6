"""Windows by brute force: SGP4 at every instant, and geometry written apart from the engine's."""

import math
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np
from sgp4.api import jday

from lightpass.data.scenario.link import LinkSettings, Terminal

EQUATOR_KM, POLE_KM = 6378.137, 6356.752314245


def states(satrec, start, offsets_s):
    day, fraction = jday(*start.timetuple()[:5], start.second + start.microsecond / 1e6)
    _, position, velocity = satrec.sgp4_array(
        np.full(len(offsets_s), day), fraction + offsets_s / 86_400
    )
    return position, velocity


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def unit(vectors):
    return vectors / length(vectors)[..., None]


def angle(a, b):
    return np.arctan2(length(np.cross(a, b)), np.vecdot(a, b))


def miss_distance_km(one, other, grown_km):
    """How far the segment passes outside the ellipsoid, by its point nearest the centre."""
    axes = np.array([EQUATOR_KM, EQUATOR_KM, POLE_KM]) + grown_km
    p, step = one / axes, (other - one) / axes
    along = np.clip(-np.vecdot(p, step) / np.maximum(np.vecdot(step, step), 1e-300), 0, 1)
    return (length(p + along[..., None] * step) - 1) * axes[0]


def in_body(position, velocity, vector):
    z = -unit(position)
    y = unit(np.cross(z, velocity))
    return np.stack([np.vecdot(vector, axis) for axis in (np.cross(y, z), y, z)], axis=-1)


def astropy_sun(start, hours):
    """The Sun in TEME as a function of seconds from the start, through astropy's own frames."""
    from astropy.coordinates import TEME, get_sun
    from astropy.time import Time
    from astropy.utils import iers
    from scipy.interpolate import CubicSpline

    knots_s = np.linspace(-3600, (hours + 1) * 3600, 12)
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        times = Time([start + timedelta(seconds=s) for s in knots_s])
        sun = get_sun(times).transform_to(TEME(obstime=times))
    return CubicSpline(knots_s, sun.cartesian.xyz.to_value("km").T)


@dataclass
class BruteForce:
    """One pair. Margins are in km where the constraint is geometric, and at least 0 where met."""

    imager: object
    relay: object
    start: object
    hours: float
    link: LinkSettings
    terminals: dict = field(default_factory=lambda: {"imager": Terminal(), "relay": Terminal()})
    sun: object = None

    def relative(self, offsets_s):
        (r1, v1), (r2, v2) = (states(s, self.start, offsets_s) for s in (self.imager, self.relay))
        return r2 - r1, v2 - v1

    def margins(self, offsets_s):
        (r1, v1), (r2, v2) = (states(s, self.start, offsets_s) for s in (self.imager, self.relay))
        link, range_km = self.link, length(r2 - r1)
        margins = {
            "earth": miss_distance_km(r1, r2, link.grazing_altitude_km),
            "max_range": link.max_range_km - range_km,
        }
        if link.min_range_km:
            margins["min_range"] = range_km - link.min_range_km
        if link.max_range_rate_km_s < math.inf:
            rate = np.vecdot(unit(r2 - r1), v2 - v1)
            margins["max_range_rate"] = link.max_range_rate_km_s - abs(rate)
        for role, own in (
            ("imager", (r1, v1, r2 - r1, v2 - v1)),
            ("relay", (r2, v2, r1 - r2, v1 - v2)),
        ):
            for name, margin in self._pointing(self.terminals[role], offsets_s, *own):
                margins[f"{role}_{name}"] = margin
        return margins

    def _pointing(self, terminal, offsets_s, position, velocity, sight, drift):
        if terminal == Terminal():
            return
        range_km, body = length(sight), in_body(position, velocity, sight)
        if terminal.half_angle_deg is not None:
            az, el = np.radians([terminal.azimuth_deg, terminal.elevation_deg])
            axis = np.array([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)])
            yield "cone", (np.radians(terminal.half_angle_deg) - angle(body, axis)) * range_km
        if terminal.elevation_range_deg:
            low, high = np.radians(terminal.elevation_range_deg)
            elevation = np.arctan2(body[:, 2], length(body[:, :2]))
            yield "elevation", np.minimum(elevation - low, high - elevation) * range_km
        if terminal.azimuth_range_deg:
            first, last = np.radians(terminal.azimuth_range_deg)
            half = (last - first) % (2 * np.pi) / 2
            off = np.angle((body[:, 0] + 1j * body[:, 1]) * np.exp(-1j * (first + half)))
            yield "azimuth", (half - abs(off)) * length(body[:, :2])
        if terminal.sun_exclusion_deg:
            sun = self.sun(offsets_s)
            away = angle(sight, sun - position) - np.radians(terminal.sun_exclusion_deg)
            yield "sun", np.maximum(away * range_km, -miss_distance_km(position, sun, 0))
        if terminal.max_tracking_rate_deg_s < math.inf:
            # Step everything a little either way, and see how far the gimbal has turned.
            step_s = 1e-3
            before, after = (
                in_body(position + velocity * s, velocity, sight + drift * s)
                for s in (-step_s, step_s)
            )
            rate_deg_s = np.degrees(angle(before, after)) / (2 * step_s)
            yield "tracking_rate", terminal.max_tracking_rate_deg_s - rate_deg_s

    def is_open(self, offsets_s):
        return np.all([margin >= 0 for margin in self.margins(offsets_s).values()], axis=0)

    def windows(self, step_s=0.5):
        """[window, (start, end)] in seconds, with each edge bisected to a microsecond."""
        end_s = self.hours * 3600
        times = np.linspace(0, end_s, math.ceil(end_s / step_s) + 1)
        is_open = self.is_open(times)
        changes = np.flatnonzero(np.diff(is_open))
        low, high = times[changes], times[changes + 1]
        for _ in range(math.ceil(math.log2(step_s * 1e6))):
            middle = (low + high) / 2
            same = self.is_open(middle) == is_open[changes]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        edges = [0.0] * int(is_open[0]) + list((low + high) / 2) + [end_s] * int(is_open[-1])
        return np.reshape(edges, (-1, 2))

    def ranging(self, start_s, end_s, samples=4001):
        """Mean and least range, and mean and peak |range rate|."""
        times = np.linspace(start_s, end_s, samples)
        sight, drift = self.relative(times)
        range_km, rate = length(sight), abs(np.vecdot(unit(sight), drift))
        mean_km, mean_rate = (np.trapezoid(y, times) / (end_s - start_s) for y in (range_km, rate))
        return mean_km, range_km.min(), mean_rate, rate.max()


def offsets_s(windows, start):
    """A windows table as [window, (start, end)] in seconds."""
    return np.column_stack(
        [(windows[name] - start).dt.total_seconds() for name in ("start", "end")]
    )
