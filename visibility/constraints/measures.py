"""The quantities that constraints put limits on.

Each comes as a pair: its value at an instant, and the same formula over `Bound`s, which says how
sharply it can bend between `low` and `high`. The search needs nothing else to be exact.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free, inline
from ..geometry.bounds import Bound, direction, extent, plus, reciprocal, scaled, times, whole_cell
from ..geometry.curves import at, between, curve
from ..geometry.earth import Ellipsoid, clearance, stretched, tangent_squared
from ..geometry.vectors import Vector, cross, dot, norm, scale, scale_add, subtract, unit
from ..motion.cells import Cell, Cells, cell_in

_SOLID_EARTH = Ellipsoid.wgs84()


class Measure(IntEnum):
    CLEARANCE = 0
    RANGE_SQUARED = 1
    RANGE_RATE = 2
    ALIGNMENT = 3
    SUN_ALIGNMENT = 4
    SUNLIGHT = 5
    TRACKING_RATE_SQUARED = 6


class Pair(NamedTuple):
    """The cells of a link's two ends and of the Sun."""

    own: Cells
    other: Cells
    sun: Cells
    earth: Ellipsoid
    cell_s: float
    clearances: np.ndarray  # as the sieve found them, at the edges and middles of the cells
    clearance_bends: np.ndarray  # and within them


class Link(NamedTuple):
    """One cell of a pair, seen from the end whose terminal is in question."""

    own: Cell
    other: Cell
    sun: Cell
    earth: Ellipsoid
    clearance_bend: float


@inline
def link_in(pair: Pair, cell: int) -> Link:
    own, other, sun = cell_in(pair.own, cell), cell_in(pair.other, cell), cell_in(pair.sun, cell)
    return Link(own, other, sun, pair.earth, pair.clearance_bends[cell])


@inline
def is_plain(measure: int) -> bool:
    """Whether two positions settle it. Nearly every search needs these, so they take no call."""
    return measure <= Measure.RANGE_SQUARED


@inline
def plain_value(measure: int, own: Vector, other: Vector, earth: Ellipsoid) -> float:
    if measure == Measure.CLEARANCE:
        return clearance(own, other, earth)
    sight = subtract(other, own)
    return dot(sight, sight)


@inline
def value(measure: int, axis: Vector, link: Link, tau: float) -> float:
    own, other = at(curve(link.own.position_km), tau), at(curve(link.other.position_km), tau)
    if is_plain(measure):
        return plain_value(measure, own, other, link.earth)
    return _value(measure, axis, link, tau, subtract(other, own))


@inline
def bend(measure: int, axis: Vector, link: Link, low: float, high: float) -> float:
    if measure == Measure.CLEARANCE:
        return link.clearance_bend
    if measure == Measure.RANGE_SQUARED:
        sight = whole_cell(between(link.own.position_km, link.other.position_km))
        return times(sight, sight).bend
    return _bound(measure, axis, link, low, high).bend


@allocation_free
def _value(measure: int, axis: Vector, link: Link, tau: float, sight: Vector) -> float:
    if measure == Measure.RANGE_RATE:
        return _range_rate(link, tau, sight)
    if measure == Measure.ALIGNMENT:
        return _alignment(link, tau, sight, axis)
    if measure == Measure.SUN_ALIGNMENT:
        return _sun_alignment(link, tau, sight)
    if measure == Measure.SUNLIGHT:
        return _sunlight(link, tau)
    return _tracking_rate_squared(link, tau, sight)


@allocation_free
def _bound(measure: int, axis: Vector, link: Link, low: float, high: float) -> Bound:
    sight, nearest_km = extent(between(link.own.position_km, link.other.position_km), low, high)
    aim = direction(sight, nearest_km)
    if measure == Measure.RANGE_RATE:
        return _range_rate_bound(link, aim)
    if measure == Measure.ALIGNMENT:
        return _alignment_bound(link, low, high, aim, axis)
    if measure == Measure.SUN_ALIGNMENT:
        return _sun_alignment_bound(link, low, high, aim)
    if measure == Measure.SUNLIGHT:
        return _sunlight_bound(link, low, high)
    return _tracking_rate_squared_bound(link, low, high, aim, reciprocal(sight, nearest_km))


@inline
def _range_rate(link: Link, tau: float, sight: Vector) -> float:
    """In km/s. Docked satellites have none."""
    range_km = norm(sight)
    drift = at(between(link.own.velocity_km_s, link.other.velocity_km_s), tau)
    return dot(sight, drift) / range_km if range_km > 0 else 0.0


@inline
def _range_rate_bound(link: Link, aim: Bound) -> Bound:
    return times(aim, whole_cell(between(link.own.velocity_km_s, link.other.velocity_km_s)))


@inline
def _alignment(link: Link, tau: float, sight: Vector, axis: Vector) -> float:
    """The cosine of the angle between the line of sight and an axis fixed in the body."""
    z = scale(unit(at(curve(link.own.position_km), tau)), -1.0)
    y = unit(cross(z, at(curve(link.own.velocity_km_s), tau)))
    boresight = scale_add(cross(y, z), axis[0], scale_add(y, axis[1], scale(z, axis[2])))
    return dot(unit(sight), boresight)


@inline
def _alignment_bound(link: Link, low: float, high: float, aim: Bound, axis: Vector) -> Bound:
    position, velocity = curve(link.own.position_km), curve(link.own.velocity_km_s)
    radial, lowest_km = extent(position, low, high)
    momentum = times(radial, whole_cell(velocity))
    middle = (low + high) / 2
    least = norm(cross(at(position, middle), at(velocity, middle)))
    z = direction(radial, lowest_km)
    y = direction(momentum, least - momentum.slope * (high - middle))
    boresight = plus(scaled(times(y, z), axis[0]), plus(scaled(y, axis[1]), scaled(z, axis[2])))
    return times(aim, Bound(1.0, boresight.slope, boresight.bend))


@inline
def _sun_alignment(link: Link, tau: float, sight: Vector) -> float:
    """The cosine of the angle between the line of sight and the Sun."""
    return dot(unit(sight), unit(at(between(link.own.position_km, link.sun.position_km), tau)))


@inline
def _sun_alignment_bound(link: Link, low: float, high: float, aim: Bound) -> Bound:
    sunward, nearest_km = extent(between(link.own.position_km, link.sun.position_km), low, high)
    return times(aim, direction(sunward, nearest_km))


@inline
def _sunlight(link: Link, tau: float) -> float:
    """Negative while the solid Earth hides the Sun's centre: a tangent's length behind it."""
    own = stretched(at(curve(link.own.position_km), tau), _SOLID_EARTH)
    sunward = stretched(at(between(link.own.position_km, link.sun.position_km), tau), _SOLID_EARTH)
    ahead_km = dot(own, unit(sunward))
    return tangent_squared(own, _SOLID_EARTH) + math.copysign(ahead_km**2, ahead_km)


@inline
def _sunlight_bound(link: Link, low: float, high: float) -> Bound:
    own = scaled(whole_cell(curve(link.own.position_km)), _SOLID_EARTH.stretch)
    sunward, nearest_km = extent(between(link.own.position_km, link.sun.position_km), low, high)
    ahead = times(own, direction(scaled(sunward, _SOLID_EARTH.stretch), nearest_km))
    return plus(times(own, own), times(ahead, ahead))


@inline
def _tracking_rate_squared(link: Link, tau: float, sight: Vector) -> float:
    """How fast the line of sight turns in the body, which itself turns once an orbit. In rad/s."""
    position, velocity = (
        at(curve(link.own.position_km), tau),
        at(curve(link.own.velocity_km_s), tau),
    )
    spin = scale(cross(position, velocity), 1 / dot(position, position))
    drift = at(between(link.own.velocity_km_s, link.other.velocity_km_s), tau)
    aim = unit(sight)
    turn = cross(aim, subtract(scale(drift, 1 / norm(sight)), cross(spin, aim)))
    return dot(turn, turn)


@inline
def _tracking_rate_squared_bound(
    link: Link, low: float, high: float, aim: Bound, per_range: Bound
) -> Bound:
    radial, lowest_km = extent(curve(link.own.position_km), low, high)
    up = times(direction(radial, lowest_km), reciprocal(radial, lowest_km))
    spin = times(up, whole_cell(curve(link.own.velocity_km_s)))
    drift = whole_cell(between(link.own.velocity_km_s, link.other.velocity_km_s))
    turn = times(aim, plus(times(drift, per_range), times(spin, aim)))
    return times(turn, turn)
