"""The verifier, with the one check that needs orbits: that each slew fits the true geometry."""

from functools import partial

from ..data import Run
from ..scheduler.verify.slews import SightLines


def true_sight(run: Run) -> SightLines | None:
    """The run's lines of sight, from its satellites and not from its windows' `pointing_km`."""
    if not (run.scenario.limits_slew and run.has("satellites")):
        return None
    from ..outputs.sight_lines import sight_km  # here, as few runs need to load the orbits

    return partial(sight_km, run.table("satellites"))
