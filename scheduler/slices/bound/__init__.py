"""A proven upper bound on the utility of any plan, by Lagrangian relaxation.

Pay each imager a price for every Gbit of each task, and charge it for the time that it holds a
relay. Each imager then plans alone, with no limit on a task's volume and no other imagers in its
way. At any prices, no legal plan's value U exceeds this sum:

    imagers' profits + each task's best (value - price x volume) + the price of all relay time
"""

from .prices import Certificate, certify

__all__ = ["Certificate", "certify"]
