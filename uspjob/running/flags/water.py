"""The flag of the programs for marine data."""

from typing import Any

from uspjob.parameters import limited, option, or_auto, speed

# Faster than any rock, in feet a second.
_FASTEST = 50_000


def water_velocity_flag(help: str, otherwise: str = "auto") -> Any:
    """For the field `water_velocity`."""
    return option(
        "--water-velocity",
        or_auto(limited(speed, _FASTEST)),
        "VELOCITY|auto",
        f"{help}; auto is 1500 m/s",
        otherwise=otherwise,
    )
