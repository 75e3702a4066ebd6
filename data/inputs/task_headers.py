"""What planners call the columns of a task sheet."""

from ..reading.quantities import TIME_UNIT_PATTERN, UNIT_PATTERN
from ..reading.sheets import Layout
from ..reading.time_columns import ZONE_PATTERN
from ..scenario.tasks import TaskColumns

# The best name comes first. An underscore stands for any spacing, or none.
_NAMES = {
    "task_id": """task_id task id task_name task_no task_number request_id request order_id order
        job_id job image_id scene_id product_id file_id file_name file reference ref name""",
    "imager": """imager imager_id imager_name satellite norad_cat_id norad_id norad satellite_id
        satellite_name sat sat_id sat_name spacecraft spacecraft_id spacecraft_name s/c sc scid
        platform vehicle asset""",
    "priority": "priority prio pri task_priority priority_level importance weight",
    "volume": "volume data_volume size data_size file_size image_size data_amount amount data vol",
    "release": """release release_time release_date released available_from available_at available
        ready_from ready_at ready_time ready not_before earliest_start earliest captured_at captured
        capture_time acquired_at acquired acquisition_time imaged_at start_time start from""",
    "deadline": """deadline due due_time due_date due_by due_at needed_by need_by required_by
        deliver_by delivery_by delivery_deadline no_later_than not_after latest_end latest expires
        expires_at expiry end_time end until""",
    "whole": "whole whole_file",
    "cancelled": "cancelled canceled",
    "volume_unit": "volume_unit size_unit unit units",
    "imaging_s": "imaging imaging_duration imaging_time image_duration capture_duration",
}
_REQUIRED = ("task_id", "imager", "priority", "volume", "release", "deadline")


def task_layout(named: TaskColumns | None, reads_imaging: bool = False) -> Layout:
    unread = set() if reads_imaging else {"imaging_s"}
    chosen = named.model_dump(exclude_none=True, exclude=unread) if named else {}
    return Layout(
        names={column: names.split() for column, names in _NAMES.items() if column not in unread},
        required=list(dict.fromkeys([*_REQUIRED, *chosen])),
        unit_patterns={
            "volume": UNIT_PATTERN,
            "release": ZONE_PATTERN,
            "deadline": ZONE_PATTERN,
            "imaging_s": TIME_UNIT_PATTERN,
        },
        chosen=chosen,
        keeps_other_columns=True,
        reads_hash_rows=True,
        advice='. To name a header yourself, add for example --set tasks.columns.imager="Bird"',
    )
