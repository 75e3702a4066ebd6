"""The demo's fleet with real terminals."""

from support.scenarios import quick_demo

LIMITS = {
    "slew_deg_s": 0.8,
    "duty": {"on_s": 300, "period_s": 900},
    "turnaround_s": 90,
    "imaging_s": 8,
}


def terminal_rules(**changed):
    """Overrides for `quick_demo` or a `Desk`."""
    limits, demo = LIMITS | changed, quick_demo()
    imagers, relays = (
        each[0].model_dump(exclude_unset=True) for each in (demo.imagers, demo.relays)
    )
    return {
        "imagers": [imagers | {"terminal": {"slew_deg_s": limits["slew_deg_s"]}}],
        "relays": [relays | {"turnaround_s": limits["turnaround_s"]}],
        "hardware.laser_duty": limits["duty"],
        "hardware.link_while_imaging": False,
        "tasks.imaging_s": limits["imaging_s"],
    }
