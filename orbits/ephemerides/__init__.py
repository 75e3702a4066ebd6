"""Orbits given as tables of states: their frames, their times and their interpolation."""
