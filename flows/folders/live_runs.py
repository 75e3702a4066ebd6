"""Telling a run that is under way from one that died, even with its whole machine.

A run locks a file named after it, and deletes the file when it ends. The system releases the lock
of a process that dies, so a file that is there and is not locked marks a dead run.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock


@dataclass(frozen=True)
class LiveRuns:
    parent: Path

    @contextmanager
    def marking(self, run_id: str) -> Iterator[None]:
        with ExitStack() as stack:
            with suppress(OSError):  # the run itself will say that it cannot write here
                stack.enter_context(self._locked(run_id, timeout_s=-1))
                self._mark(run_id).touch()
                stack.callback(self.forget, run_id)
            yield

    def is_marked(self, run_id: str) -> bool:
        return self._mark(run_id).exists()

    def forget(self, run_id: str) -> None:
        with suppress(OSError):
            self._mark(run_id).unlink()

    def dead(self) -> Iterator[str]:
        """The ids of dead runs. Each is forgotten once the caller has dealt with it."""
        for mark in sorted(self._folder.glob("*.run")):
            with ExitStack() as stack:
                try:
                    stack.enter_context(self._locked(mark.stem, timeout_s=0))
                except OSError:  # which filelock's Timeout is, too
                    continue
                if mark.exists():
                    yield mark.stem
                    self.forget(mark.stem)

    @property
    def _folder(self) -> Path:
        return self.parent / ".running"

    def _mark(self, run_id: str) -> Path:
        # Apart from the lock's own file, which filelock may delete.
        return self._folder / f"{run_id}.run"

    @contextmanager
    def _locked(self, run_id: str, timeout_s: float) -> Iterator[None]:
        self._folder.mkdir(parents=True, exist_ok=True)
        path = self._folder / f"{run_id}.lock"
        lock = FileLock(path).acquire(timeout=timeout_s)
        try:
            with lock:
                yield
        finally:
            with suppress(OSError):
                path.unlink()
