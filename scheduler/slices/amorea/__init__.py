"""AMOREA as published by Shen et al., Aerospace 2026, 13(7), 610, section 3."""

from .loop import amorea

__all__ = ["amorea"]
