"""Placing tasks in chosen links. Each imager is then a single machine, with deadlines."""
