"""`amorea-plus`: AMOREA's loop and objectives, with annealed destroy, exact repair and retiming."""

from .loop import amorea_plus, is_solved_at_once

__all__ = ["amorea_plus", "is_solved_at_once"]
