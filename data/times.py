"""Reading and printing times. Everything is UTC."""

from datetime import UTC, datetime


def parse_time(value: str | datetime) -> datetime:
    """A time in UTC; one with no zone is taken as UTC. Raises ValueError with the cause."""
    time = datetime.fromisoformat(value.strip()) if isinstance(value, str) else value
    return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)


def format_time(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
