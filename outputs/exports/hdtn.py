"""A contact plan for NASA's HDTN."""

import json
import math
from datetime import UTC, datetime

from ...data.messages import count
from ...data.reading.times import format_time
from .contacts import find_contacts
from .job import ExportJob
from .nodes import write_nodes


def write_hdtn(job: ExportJob) -> str:
    start = job.run.scenario.start
    origin_s = 0 if job.unix_time or start is None else math.floor(start.timestamp())
    with job.destination.open_text(job.destination.path) as file:
        # Times cannot be negative, so a link that a rolling run finds under way starts at 0.
        contacts = find_contacts(job, write_nodes(job), not_before_unix_s=origin_s)
        entries = (
            {
                "contact": index,
                "source": contact.source,
                "dest": contact.destination,
                "startTime": contact.start_unix_s - origin_s,
                "endTime": contact.end_unix_s - origin_s,
                "rateBitsPerSec": contact.rate_bit_s,
                "owlt": contact.light_time_s,
            }
            for index, contact in enumerate(contacts)
        )
        lines = ",\n".join(json.dumps(entry) for entry in entries)
        file.write(f'{{"contacts": [\n{lines}\n]}}\n')
    origin = format_time(datetime.fromtimestamp(origin_s, UTC))
    return f"{count(len(contacts), 'contact')} (in seconds from {origin})"
