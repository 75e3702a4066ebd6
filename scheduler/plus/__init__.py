"""`amorea-plus`: AMOREA's loop and objectives, with annealed destroy, exact repair and retiming."""

from .loop import amorea_plus

__all__ = ["amorea_plus"]
