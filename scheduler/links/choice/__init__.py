"""Choosing links by simulated annealing, in one region of time after another.

A region is a few windows long. Moves change only the links in it, so a move's cost does not depend
on the length of the horizon.
"""
