"""What a series of runs remembers besides the runs: the one under way, and the last to fail."""

from datetime import datetime
from pathlib import Path

from pydantic import AwareDatetime, BaseModel, ValidationError

from ...data.files import write_text
from ...data.messages import warn

JOURNAL_NAME = ".journal.json"


class Attempt(BaseModel):
    """One firing's run. `deployment` is Prefect's id for what fired."""

    folder: str
    began: AwareDatetime
    deployment: str | None = None


class Failure(BaseModel):
    time: AwareDatetime
    message: str


class Journal(BaseModel):
    """`failure` outlives the runs that follow it, and `failing` tells whether one has succeeded."""

    running: Attempt | None = None
    published: Attempt | None = None
    failure: Failure | None = None
    failing: bool = False
    next_firing: AwareDatetime | None = None

    def succeed(self) -> None:
        self.published, self.running, self.failing = self.running, None, False

    def fail(self, time: datetime, message: str) -> None:
        self.failure, self.running, self.failing = Failure(time=time, message=message), None, True

    def write(self, series: Path) -> None:
        write_text(series / JOURNAL_NAME, self.model_dump_json(indent=2) + "\n")


def read_journal(series: Path) -> Journal:
    """No plan depends on the journal, so a damaged one does not stop the planning."""
    try:
        return Journal.model_validate_json((series / JOURNAL_NAME).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return Journal()
    except ValidationError:
        warn(f"{series / JOURNAL_NAME}: is damaged, so earlier failures are forgotten.")
        return Journal()
