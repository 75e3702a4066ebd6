"""Continuing a plan: which of its links stand, and what is left of its tasks."""
