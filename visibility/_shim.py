from sgp4.api import SatrecArray

from ..orbits.propagation import Propagator


def propagate(records, origin, offsets_s):
    p = Propagator.__new__(Propagator)
    p._records = SatrecArray(list(records))
    return p.states(origin, offsets_s)
