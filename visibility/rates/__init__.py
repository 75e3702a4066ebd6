"""Rates that step with the range, or with the gateway in view."""
