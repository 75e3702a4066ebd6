"""Which of the windows table's columns a scenario's rules for terminals call for."""

from ..scenario.model import Scenario


def terminal_columns(scenario: Scenario) -> list[str]:
    rules = {
        "laser": scenario.limits_slew or scenario.limits_duty,
        "slew_deg_s": scenario.limits_slew,
        "duty_on_s": scenario.limits_duty,
        "duty_period_s": scenario.limits_duty,
        "turnaround_s": scenario.has_turnarounds,
        "pointing_km": scenario.limits_slew,
    }
    return [name for name, is_on in rules.items() if is_on]
