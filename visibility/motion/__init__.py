"""Satellites' paths through the horizon, as curves that the search can bound."""
