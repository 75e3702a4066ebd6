"""A run as a Prefect flow, with one task for each stage."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.exceptions import MissingContextError
from prefect.utilities.annotations import quote

from ...data import Run
from ...data.messages import log
from ..job import Job
from ..pipeline import check_inputs, run_job
from ..precompile import precompiling
from ..stage import Outcome, Progress, Stage, run_stage
from ..summary import summary_rows
from .connection import connected, marked_as_live
from .tasks import as_task


def run_with_prefect(job: Job) -> Run:
    check_inputs(job)
    with precompiling(job, "geometry", "planning") as wait_for_kernels, connected():
        wait_for_kernels()

        # The job itself can be larger than Prefect allows a parameter to be.
        @flow(name=f"lightpass-{job.command}", persist_result=False)
        def one_run(scenario: str, out: str) -> Run:
            with marked_as_live(), logging_to_prefect():
                return run_stages_as_tasks(job)

        return one_run(job.scenario.name, str(job.out))


def run_stages_as_tasks(job: Job) -> Run:
    """The body of every flow that makes one run."""

    def call(stage: Stage, progress: Progress) -> Outcome:
        return as_task(run_stage, stage.name)(quote(stage), quote(progress))

    run = run_job(job, call)
    warnings = [("Warning", message) for message in run.record["warnings"]]
    publish_table("lightpass-summary", ("Run", run.folder.name), summary_rows(run) + warnings)
    return run


def publish_table(key: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Show a table in Prefect's UI. Every cell stays text."""

    def line(cells: Sequence[object]) -> str:
        texts = (" ".join(str(cell).split()) for cell in cells)
        return "| " + " | ".join(re.sub(r"([\\`*_\[\]<>|&!~])", r"\\\1", t) for t in texts) + " |"

    markdown = "\n".join([line(header), "|" + " --- |" * len(header), *map(line, rows)])
    create_markdown_artifact(markdown, key=key)


class _ToPrefect(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._flow_log = get_run_logger()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            run_log = get_run_logger()
        except MissingContextError:  # the search's own threads are in no task
            run_log = self._flow_log
        run_log.log(record.levelno, record.getMessage())


@contextmanager
def logging_to_prefect() -> Iterator[None]:
    handler, level, propagates = _ToPrefect(), log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(level or logging.INFO)
    log.propagate = False  # or Prefect's console would print each line twice
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagates
