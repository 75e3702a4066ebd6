"""How fast a link runs at each range, from a data sheet or from a link budget."""

import math
from typing import NamedTuple

import numpy as np

from ...data.scenario.link import LinkSettings
from ...data.scenario.rates import Budget

_PLANCK_TIMES_LIGHT_J_M = 6.62607015e-34 * 299_792_458
# No two orbits about the Earth are farther apart.
_FARTHEST_KM = 2e6


class Modes(NamedTuple):
    """Mode m runs at `gbps[m]` out to `reach_km[m]`. Each goes farther and slower than the last.

    Where they stand in for a rate that falls smoothly, that rate is `gbps_at_1_km` / range^2.
    """

    reach_km: np.ndarray
    gbps: np.ndarray
    gbps_at_1_km: float = 0.0

    def assured_gbps(self, range_km: np.ndarray) -> np.ndarray:
        """What the smooth rate allows out to these ranges, which may be more than their mode."""
        return np.minimum(self.gbps_at_1_km / np.maximum(range_km, 1e-6) ** 2, self.gbps[0])


def link_modes(link: LinkSettings) -> Modes | None:
    """None if the rate does not follow the range."""
    if link.rates:
        return _useful([(mode.up_to_km, mode.gbps) for mode in link.rates])
    if (budget := link.budget) is None:
        return None
    spare_dbm = received_dbm(budget, link.wavelength_nm, 1) - budget.margin_db
    if budget.modes:
        return _useful(
            [(10 ** ((spare_dbm - m.sensitivity_dbm) / 20), m.gbps) for m in budget.modes]
        )
    assert budget.photons_per_bit is not None
    bit_j = budget.photons_per_bit * _PLANCK_TIMES_LIGHT_J_M / (link.wavelength_nm * 1e-9)
    gbps_at_1_km = 10 ** (spare_dbm / 10) / 1000 / bit_j / 1e9
    # Within a metre is as good as never, and keeps the steps few.
    full_speed_km = max(math.sqrt(gbps_at_1_km / budget.max_gbps), 1e-3)
    steps = max(math.ceil(20 * math.log10(_FARTHEST_KM / full_speed_km) / budget.step_db), 0)
    reach_km = full_speed_km * 10 ** (np.arange(steps + 1) * budget.step_db / 20)
    if gbps_at_1_km / reach_km[-1] ** 2 == 0:
        return _useful([(0.0, budget.max_gbps)])
    return Modes(reach_km, np.minimum(gbps_at_1_km / reach_km**2, budget.max_gbps), gbps_at_1_km)


def received_dbm(budget: Budget, wavelength_nm: float, range_km: float) -> float:
    transmit_gain = _transmit_gain(budget, wavelength_nm)
    if budget.receive_aperture_mm:
        receive_gain = _aperture_gain(budget.receive_aperture_mm, wavelength_nm)
    else:
        receive_gain = 10 ** ((budget.receive_gain_db or 0) / 10)
    sent_dbm = _decibels(1000 * budget.power_w) if budget.power_w else budget.power_dbm or 0
    optics = budget.transmit_efficiency * budget.receive_efficiency * transmit_gain * receive_gain
    spreading = (wavelength_nm * 1e-12 / (4 * math.pi * range_km)) ** 2
    # A Gaussian beam of half-power width W falls as exp(-4 ln 2 error² / W²). That is a quarter of
    # its gain times error², and 3.01 dB at W / 2.
    transmit_falloff = transmit_gain / 4 if budget.half_power_width_urad else transmit_gain
    mispointing = (
        transmit_falloff * (budget.transmit_pointing_error_urad * 1e-6) ** 2
        + receive_gain * (budget.receive_pointing_error_urad * 1e-6) ** 2
    )
    losses_db = budget.losses_db + mispointing * _decibels(math.e)
    return sent_dbm + _decibels(optics) + _decibels(spreading) - losses_db


def _transmit_gain(budget: Budget, wavelength_nm: float) -> float:
    if budget.divergence_urad:
        return 16 / (budget.divergence_urad * 1e-6) ** 2
    if budget.half_power_width_urad:
        return 16 * math.log(2) / (budget.half_power_width_urad * 1e-6) ** 2
    assert budget.transmit_aperture_mm is not None
    return _aperture_gain(budget.transmit_aperture_mm, wavelength_nm)


def _aperture_gain(diameter_mm: float, wavelength_nm: float) -> float:
    return (math.pi * diameter_mm * 1e6 / wavelength_nm) ** 2


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


def _useful(modes: list[tuple[float, float]]) -> Modes:
    """The (reach, rate) pairs that no other matches in both."""
    kept: list[tuple[float, float]] = []
    for reach_km, gbps in sorted(modes, reverse=True):
        if not kept or gbps > kept[-1][1]:
            kept.append((reach_km, gbps))
    reach_km, gbps = np.array(kept[::-1], float).T.copy()
    return Modes(reach_km, gbps)
