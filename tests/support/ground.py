"""Sites, and passes over them by skyfield's own frames."""

from datetime import timedelta
from pathlib import Path

import numpy as np
from astropy_iers_data import IERS_A_FILE
from skyfield.api import EarthSatellite, Loader, wgs84

from lightpass.orbits.propagation.propagator import satrecs

# Skyfield finds the IERS table in this folder, and so downloads nothing.
TIMESCALE = Loader(Path(IERS_A_FILE).parent).timescale(builtin=False)


def site(name, latitude_deg, longitude_deg, **rest):
    return {"name": name, "latitude_deg": latitude_deg, "longitude_deg": longitude_deg, **rest}


class SkyfieldView:
    """One satellite from one site, each a row of the satellites table. Times are from `start`."""

    def __init__(self, satellites, satellite_id, site_id, start):
        record = satrecs(satellites.loc[satellites["id"] == satellite_id])[0]
        place = satellites.loc[satellites["id"] == site_id].iloc[0]
        self.satellite, self.start = EarthSatellite.from_satrec(record, TIMESCALE), start
        self.site = wgs84.latlon(place.latitude_deg, place.longitude_deg, place.altitude_m)

    def look(self, offsets_s):
        """Elevation and azimuth in degrees, and range in km."""
        times = TIMESCALE.from_datetime(self.start) + np.asarray(offsets_s) / 86_400
        # The true equinox cancels between TEME and the Earth's frame, so nutation is not needed.
        times._nutation_angles_radians = np.zeros((2, *times.shape))
        elevation, azimuth, distance = (self.satellite - self.site).at(times).altaz()
        return elevation.degrees, azimuth.degrees, distance.km

    def passes(self, mask_deg, hours, step_s=5):
        """[pass, (start, end)] in seconds, with each edge bisected to 0.1 ms."""
        times = np.arange(0, timedelta(hours=hours).total_seconds() + step_s / 2, step_s)
        above = self.look(times)[0] >= mask_deg
        changes = np.flatnonzero(np.diff(above))
        low, high = times[changes], times[changes + 1]
        while len(low) and high[0] - low[0] > 1e-4:
            middle = (low + high) / 2
            same = (self.look(middle)[0] >= mask_deg) == above[changes]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        edges = [0.0] * int(above[0]) + list((low + high) / 2) + [times[-1]] * int(above[-1])
        return np.reshape(edges, (-1, 2))
