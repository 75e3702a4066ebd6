"""A folder of dated runs of one scenario, with a `latest` link to the newest verified one."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from ...data.errors import explain_failure
from ...data.messages import log
from ...data.tables.run import RECORD_NAME
from .journal import Attempt, Journal, read_journal
from .latest import check_latest, latest_run, mend_link

_LOCK_NAME = ".lock"
_RUN_NAME = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{8}")


def run_name(began: datetime, run_id: str) -> str:
    # Prefect's ids begin with the time, and only their ends tell two runs apart.
    return f"{began:%Y%m%dT%H%M%SZ}-{run_id[-8:]}"


@dataclass(frozen=True)
class Series:
    folder: Path

    @property
    def latest(self) -> Path | None:
        return latest_run(self.folder)

    def journal(self) -> Journal:
        """As it stands for an onlooker, who can tell a live run from one that was killed."""
        if not (journal := read_journal(self.folder)).running:
            return journal
        try:
            with FileLock(self.folder / _LOCK_NAME, timeout=0):
                return self._without_dead_run(read_journal(self.folder))
        except (Timeout, OSError):  # one who may not write here has to believe the journal
            return journal

    @contextmanager
    def locked(self) -> Iterator[Journal]:
        """Wait for the series, and clear away what killed runs have left in it."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / _LOCK_NAME):
            check_latest(self.folder)
            mend_link(self.folder)
            journal = read_journal(self.folder)
            killed = journal.running and journal.running.folder
            for path in self._runs():
                if path.name == killed or not (path / RECORD_NAME).exists():
                    self._delete(path)
            yield self._without_dead_run(journal)

    @contextmanager
    def attempting(self, attempt: Attempt, journal: Journal) -> Iterator[Path]:
        """Yield the folder for a run. If the run fails, a message is all that it leaves."""
        journal.running = attempt
        journal.write(self.folder)
        try:
            yield self.folder / attempt.folder
        except BaseException as error:
            self._delete(self.folder / attempt.folder)
            journal.fail(datetime.now(UTC), explain_failure(error))
            with suppress(OSError):  # a full disk must not hide the first error
                journal.write(self.folder)
            raise
        journal.succeed()
        journal.write(self.folder)

    def prune(self, keep: int) -> None:
        for path in self._runs()[:-keep]:
            self._delete(path)

    def _without_dead_run(self, journal: Journal) -> Journal:
        """For the holder of the lock, to whom a run that is still listed as running is dead."""
        if dead := journal.running:
            if self.latest and self.latest.name == dead.folder:
                journal.succeed()
            else:
                journal.fail(dead.began, "the run was killed before it had published")
        return journal

    def _runs(self) -> list[Path]:
        return sorted(path for path in self.folder.iterdir() if _RUN_NAME.fullmatch(path.name))

    def _delete(self, run: Path) -> None:
        if run.is_dir() and run.resolve() != self.latest:
            log.info("Deleting %s", run)
            # Without its record, a half-deleted run cannot pass for a whole one.
            (run / RECORD_NAME).unlink(missing_ok=True)
            shutil.rmtree(run, ignore_errors=True)
