import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from lightpass.data import Scenario
from lightpass.orbits import Propagator, load_satellites
from lightpass.orbits.propagation.propagator import satrecs
from lightpass.outputs.report.ground_points import ground_points
from support.made_runs import START, at


@pytest.mark.parametrize(("altitude_km", "eccentricity"), [(500, 0), (20_000, 0.7), (35_786, 0)])
def test_ground_points_agree_with_skyfield(altitude_km, eccentricity):
    orbit = {"altitude_km": altitude_km, "eccentricity": eccentricity, "inclination_deg": 88}
    groups = {role: [{"orbits": [orbit | {"name": role}]}] for role in ("imagers", "relays")}
    satellite = load_satellites(Scenario.model_validate({"start": START, **groups})).head(1)
    offsets_s = np.linspace(0, 86_400, 50)

    position_km, _ = Propagator(satellite).states(START, offsets_s)
    longitude, latitude = ground_points(position_km[0], START, offsets_s)

    timescale = load.timescale()
    reference = EarthSatellite.from_satrec(satrecs(satellite)[0], timescale)
    expected = wgs84.latlon_of(reference.at(timescale.from_datetimes(at(offsets_s))))
    assert latitude == pytest.approx(expected[0].degrees, abs=1e-5)
    assert longitude == pytest.approx(expected[1].degrees, abs=1e-5)
