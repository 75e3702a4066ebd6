"""A proven upper bound on the utility of any plan, by Lagrangian relaxation.

Pay each imager a price for every Gbit of each task, and charge it for the time that it holds a
relay. Then the imagers plan alone, with no volume caps and no relay conflicts. What they earn,
plus what the tasks keep and the relays could take, is at least any legal plan's U, at any prices.
"""

from .prices import Certificate, certify

__all__ = ["Certificate", "certify"]
