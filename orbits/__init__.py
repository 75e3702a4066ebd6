"""Satellites: element sets, designed constellations and SGP4."""

from .propagation.propagator import Propagator
from .satellites import load_satellites

__all__ = ["Propagator", "load_satellites"]
