"""trfilt: zero-phase band-pass, notch and whitening filters. Changes only samples."""

from typing import NamedTuple

from uspjob.parameters import not_negative, option, or_auto, positive, switch
from uspjob.running import Parameters, Program, printout_flag


class Band(NamedTuple):
    f1: float
    f2: float
    f3: float
    f4: float

    def __str__(self) -> str:
        return ",".join(f"{corner:.12g}" for corner in self)


def _band(text: str) -> Band:
    if len(corners := [not_negative(part) for part in text.split(",")]) != 4:
        raise ValueError(f"{text[:40]!r} is not four frequencies, such as 4,8,60,80")
    if corners != sorted(corners) or corners[0] == corners[3]:
        raise ValueError(f"the frequencies {text[:40]} must rise")
    return Band(*corners)


class Trfilt(Parameters):
    band: Band | None = option(
        "--band",
        _band,
        "F1,F2,F3,F4",
        "a trapezoid, in Hz",
        parts=",",
        otherwise="the data's, unless only --notch or --low-cut is given",
    )
    low_cut: float | str | None = option(
        "--low-cut", or_auto(positive), "HZ|auto", "keep what lies above this, and nothing below its half"
    )
    notch: float | None = option("--notch", positive, "HZ", "remove this frequency, such as a power line's")
    whiten: bool = switch("--whiten", "make each trace's spectrum flat over the band")
    printout: str | None = printout_flag()

    @property
    def highest(self) -> dict[str, tuple[str, float]]:
        """Each frequency that is given, as `past_nyquist` takes them."""
        found = {"band": (f"--band {self.band}", self.band.f4)} if self.band else {}
        for field, value in (("notch", self.notch), ("low_cut", self.low_cut)):
            if isinstance(value, float):
                found[field] = f"{self.FLAGS[field].spelling} {value:g}", value
        return found


PROGRAM = Program(__name__, "Filters traces to a band, takes out a hum, or whitens them, with zero phase.", Trfilt)
