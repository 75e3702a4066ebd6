"""Vectors, curves and the Earth, with bounds on how fast each can change."""
