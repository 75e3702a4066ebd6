"""Continuing a plan: which of its links stand, what they carried, and what is left of its tasks."""
