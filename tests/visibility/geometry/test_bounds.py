"""The search is exact only if no measure's second derivative ever passes its bound."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lightpass.orbits import load_satellites
from lightpass.visibility.constraints import measures
from lightpass.visibility.constraints.measures import CellGeometry, Measure
from lightpass.visibility.geometry.earth import Ellipsoid
from lightpass.visibility.motion.cells import Cell
from lightpass.visibility.motion.tracks import build_tracks, sun_cells
from lightpass.visibility.search.shards import Search
from lightpass.visibility.search.sieve import fill_clearances, fill_second_derivatives
from support.orbits_and_terminals import orbits, real
from support.scenarios import pair_scenario


@given(orbits("a"), orbits("b"), real(-1, 0.5), real(0.05, 0.5), st.integers(0, 99))
def test_bounds_hold(imager, relay, low, width, seed):
    scenario = pair_scenario(imager, relay, hours=0.5)
    search = Search(load_satellites(scenario), scenario)
    own, other = (
        build_tracks(f, search.grid, search.earth) for f in (search.imagers, search.relays)
    )
    clearance_second_derivatives = np.empty(search.grid.cells)
    fill_second_derivatives(own.sieve_data, 0, other.sieve_data, 0, clearance_second_derivatives)
    cells = own.cells[0], other.cells[0], sun_cells(search.grid)
    geometry = CellGeometry(
        *(Cell(*each["by_power"][:, 2]) for each in cells),
        search.earth,
        clearance_second_derivatives[2],
    )
    axis = np.random.default_rng(seed).normal(size=3)
    axis = tuple(axis / np.linalg.norm(axis))
    taus, step = np.linspace(low, low + width, 12, retstep=True)
    for measure in map(int, set(Measure) - {Measure.ABOVE_SKYLINE}):
        values = [measures.value(measure, axis, geometry, tau) for tau in taus]
        second_derivative = abs(np.diff(values, 2)).max() / step**2
        assert second_derivative <= measures.second_derivative_bound(
            measure, axis, geometry, measures.cell_bounds(measure, geometry), low, low + width
        )


@given(orbits("a"), orbits("b"), st.sampled_from([0, 100, 900]))
def test_the_sieves_clearances_are_those_of_each_cells_ends_and_middle(imager, relay, grazing_km):
    """The search starts from them. At 900 km, many orbits are inside the obstacle."""
    scenario, earth = pair_scenario(imager, relay, hours=0.5), Ellipsoid.wgs84(grazing_km)
    search = Search(load_satellites(scenario), scenario)
    own, other = (build_tracks(f, search.grid, earth) for f in (search.imagers, search.relays))
    clearances = np.empty(2 * search.grid.cells + 1)
    fill_clearances(own.sieve_data, 0, other.sieve_data, 0, earth, clearances)
    measure, axis = int(Measure.CLEARANCE), (0.0, 0.0, 1.0)
    for cell in range(search.grid.cells):
        ends = [Cell(*end.cells["by_power"][0, :, cell]) for end in (own, other)]
        geometry = CellGeometry(*ends, ends[0], earth, 0.0)
        direct = [measures.value(measure, axis, geometry, tau) for tau in (-1.0, 0.0, 1.0)]
        assert clearances[2 * cell : 2 * cell + 3] == pytest.approx(direct, rel=1e-9, abs=0.01)
