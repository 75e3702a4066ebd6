"""Choosing links: simulated annealing, on one block of time after another."""
