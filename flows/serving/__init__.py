"""Runs on a schedule, apart from Prefect: what to run, publishing in time, and how it stands."""
