"""Filling fixed links with tasks. Each imager is then a single machine, with deadlines."""
