"""Compiling on spare cores, during an installation's first run.

numba compiles one function at a time in a process, but processes share its cache. So another one
works on a made-up problem under the run's own rules, and the run then finds the kernels ready.
"""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ...data import Scenario
from ...data.kernels.cache import any_compiled
from ...data.kernels.compiling import around_compiling
from ...data.messages import log
from ...data.threads import available_cores
from ..job import Job


class _Rehearsals:
    """They start at the first sign of compiling, so later runs pay nothing."""

    def __init__(self, job: Job, parts: tuple[str, ...]) -> None:
        self._scenario, self._parts = job.scenario, parts
        # The runs of a sweep share threads, which leaves no core to spare.
        alone = threading.current_thread() is threading.main_thread()
        self._may_start = job.command == "run" and alone and available_cores() > 1
        self._processes: list[subprocess.Popen[bytes]] = []

    def start(self) -> None:
        if not self._may_start:
            return
        self._may_start = False
        rules, quiet = _rules(self._scenario).model_dump_json(), subprocess.DEVNULL
        # Whatever goes wrong there, the run compiles what it lacks by itself.
        with suppress(OSError):
            for part in self._parts:
                command = [sys.executable, "-P", "-m", __name__, part, rules]
                self._processes.append(
                    subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
                )

    @contextmanager
    def started(self) -> Iterator[None]:
        self.start()
        yield

    def wait(self) -> None:
        self._may_start = False
        if any(process.poll() is None for process in self._processes):
            log.info("Waiting for the kernels to compile. This happens once per installation.")
        for process in self._processes:
            process.wait()

    def end(self) -> None:
        for process in self._processes:
            with process:
                process.kill()


@contextmanager
def rehearsing(job: Job, *parts: str) -> Iterator[Callable[[], None]]:
    """Compile "geometry" or "planning" meanwhile. Yields what to call before they are needed."""
    rehearsals = _Rehearsals(job, parts)
    with around_compiling(rehearsals.started):
        try:
            if not any_compiled():
                rehearsals.start()
            yield rehearsals.wait
        finally:
            rehearsals.end()


def _rules(scenario: Scenario) -> Scenario:
    """The settings that decide which kernels run. `hold` stands for any rule of the link search."""
    link = scenario.link
    link_rules = [link.hold, link.rates, link.budget, scenario.site_groups("gateway")]
    link_rules += [group.storage_gbit for group in scenario.imagers]
    link_rules += [own.acquisition_s not in (None, link.acquisition_s) for own in scenario.stations]
    return Scenario(
        link=link.model_copy(update={"hold": any(link_rules)}),
        tasks=scenario.tasks,
        schedule=scenario.schedule,
        hardware=scenario.hardware,
    )
