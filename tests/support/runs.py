"""Runs without their report, which would take a third of the time."""

from lightpass.flows.job import Job
from lightpass.flows.pipeline import run_job
from lightpass.flows.stage import Outcome, run_stage


def without_report(stage, progress):
    if stage.name == "report":
        return Outcome(stage.name, None, {}, {}, [], 0)
    return run_stage(stage, progress)


def run_without_report(scenario, out, previous=None):
    job = Job(command="run", scenario=scenario, out=out, previous=previous and previous.folder)
    return run_job(job, without_report)
