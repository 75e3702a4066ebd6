"""One stage of a run, and its reuse by the content of its inputs."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..data import Scenario
from ..data.files import file_digest, write_json
from ..data.messages import collect_warnings, log, warn
from ..data.tables.run import RECORD_NAME
from .job import Job

WORK_NAME = ".lightpass-work"
_NEIGHBOURS_SEARCHED = 200

Results = dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    """What a stage left. `files` maps names to digests, and only one with a `key` is reused."""

    stage: str
    key: str | None
    files: dict[str, str]
    results: Results
    warnings: list[str]
    seconds: float
    reused: bool = False


@dataclass(frozen=True)
class Progress:
    """A run so far. It holds paths and digests, never tables."""

    job: Job
    outcomes: tuple[Outcome, ...] = ()

    @property
    def scenario(self) -> Scenario:
        return self.job.scenario

    @property
    def digests(self) -> dict[str, str]:
        return {name: digest for done in self.outcomes for name, digest in done.files.items()}

    @property
    def paths(self) -> dict[str, Path]:
        """Each file by name. A later stage's file takes the place of an earlier one's."""
        work = self.job.out / WORK_NAME
        return {name: work / done.stage / name for done in self.outcomes for name in done.files}

    def table(self, name: str) -> Path:
        return self.paths[f"{name}.parquet"]

    def after(self, outcome: Outcome) -> "Progress":
        """A stage that settles the scenario, such as its start, returns it among its results."""
        results, job = dict(outcome.results), self.job
        if scenario := results.pop("scenario", None):
            job = job.model_copy(update={"scenario": Scenario.model_validate(scenario)})
        return Progress(job, (*self.outcomes, replace(outcome, results=results)))


@dataclass(frozen=True)
class Stage:
    """`work` writes its files into the folder it is given, and returns its results.

    Those depend only on the tables that it `reads` and on its `settings`. A stage with no
    `settings` looks at the outside world, or costs too little to keep, and always runs.
    """

    name: str
    work: Callable[[Progress, Path], Results]
    settings: Callable[[Job], Any] | None = None
    reads: tuple[str, ...] = ()


def run_stage(stage: Stage, progress: Progress) -> Outcome:
    folder = progress.job.out / WORK_NAME / stage.name
    key = _key(stage, progress)
    outcome = _reuse(stage, key, folder, progress.job) if key else None
    if outcome is None:
        outcome = _compute(stage, key, folder, progress)
    write_json(folder.with_suffix(".json"), asdict(outcome))
    log.info("%-10s %s", stage.name, "reused" if outcome.reused else f"{outcome.seconds:.1f} s")
    return outcome


def content_key(*parts: Any) -> str:
    """A digest of plain values, and of the code that will work on them."""
    text = json.dumps([_code_version(), *parts], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def library_versions() -> dict[str, str]:
    names = "lightpass", "sgp4", "numpy", "numba", "astropy", "astropy-iers-data"
    return {name: version(name) for name in names}


@cache
def _code_version() -> tuple[dict[str, str], str]:
    # A checkout's code changes while its version number stays, so the source counts too.
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in ("data", "orbits", "visibility", "scheduler", "flows"):
        for parent, inner, names in os.walk(root / folder):
            inner[:] = sorted(set(inner) - {"__pycache__"})  # compiled kernels fill many folders
            for name in sorted(name for name in names if name.endswith(".py")):
                digest.update(Path(parent, name).read_bytes())
    return library_versions(), digest.hexdigest()


def _key(stage: Stage, progress: Progress) -> str | None:
    if stage.settings is None:
        return None
    digests = [progress.digests.get(f"{name}.parquet") for name in stage.reads]
    return content_key(stage.name, stage.settings(progress.job), digests)


def _compute(stage: Stage, key: str | None, folder: Path, progress: Progress) -> Outcome:
    _empty(folder)
    began_s = time.perf_counter()
    with collect_warnings() as warnings:
        results = stage.work(progress, folder)
    files = {
        path.relative_to(folder).as_posix(): file_digest(path)
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }
    key = None if results.get("interrupted") else key
    return Outcome(stage.name, key, files, results, warnings, time.perf_counter() - began_s)


def _reuse(stage: Stage, key: str, folder: Path, job: Job) -> Outcome | None:
    for outcome, source in _earlier_outcomes(stage.name, job) if job.reuse else ():
        if outcome.key != key:
            continue
        with suppress(OSError):  # its owner may be deleting it
            if source != folder:
                _empty(folder)
                for name in outcome.files:
                    shutil.copyfile(source / Path(name).name, folder / Path(name).name)
            if all(file_digest(folder / name) == digest for name, digest in outcome.files.items()):
                for message in outcome.warnings:
                    warn(message)
                return replace(outcome, reused=True)
    return None


def _earlier_outcomes(stage: str, job: Job) -> Iterator[tuple[Outcome, Path]]:
    """The stage's outcomes in this run's folder and in those beside it, finished or not."""
    for folder in [job.out, *_neighbours(job.out)]:
        source = folder / WORK_NAME / stage
        with suppress(OSError, ValueError, TypeError):
            yield Outcome(**json.loads(source.with_suffix(".json").read_bytes())), source
        with suppress(OSError, ValueError, TypeError, KeyError):
            record = json.loads((folder / RECORD_NAME).read_bytes())
            yield Outcome(**record["stages"][stage]), folder


def _neighbours(out: Path) -> list[Path]:
    """The newest folders beside `out`. Another user's are not to be trusted."""
    owner, changed_at = out.stat().st_uid, {}
    with suppress(OSError):
        for entry in os.scandir(out.parent):
            with suppress(OSError):
                if entry.is_dir() and entry.stat().st_uid == owner and entry.name != out.name:
                    changed_at[Path(entry.path)] = entry.stat().st_mtime
    return sorted(changed_at, key=changed_at.__getitem__, reverse=True)[:_NEIGHBOURS_SEARCHED]


def _empty(folder: Path) -> None:
    folder.with_suffix(".json").unlink(missing_ok=True)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
