"""Annealing links and the order of turns together, on their exact value.

The fluid model only estimates what a slice's own acquisition costs, or how a few large tasks pack.
An exact evaluation places all of an imager's tasks, so it is affordable only where they are few.
"""

from .polisher import Polisher

__all__ = ["Polisher"]
