"""The flag of the programs for marine data."""

from typing import Any

from uspjob.parameters import option, or_auto, speed


def water_velocity_flag(help: str, otherwise: str = "auto") -> Any:
    """For the field `water_velocity`."""
    return option("--water-velocity", or_auto(speed), "VELOCITY|auto", f"{help}; auto is 1500 m/s", otherwise=otherwise)
