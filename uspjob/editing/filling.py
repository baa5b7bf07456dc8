"""Fills a pattern in from a data set."""

import os
import re
import shlex
from typing import Any

import numpy as np

from cards.writer import written
from uspjob import programs
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.units import from_metres
from uspjob.running import samples
from uspjob.seismic.signals.spectrum import FLAT_SHARE
from uspjob.seismic.survey.sections import section_stations
from uspjob.seismic.velocities.water import WATER_VELOCITY

# The band is whole where the amplitude has this share of its peak.
_SPARED_LEVEL = 0.05
# How many times faster than the slowest a rock is allowed to be.
_FAST_ROCK = 1.5


def with_name(text: str, name: str) -> str:
    """In place of the first input. An output that bears that name gets another."""
    quoted = shlex.quote(os.path.join(os.curdir, name) if name.startswith("-") else name)
    text = re.sub(rf"(?<= )(-O|-AMEAN)(?={re.escape(os.path.normpath(name))}\s)", r"\1new-", text)
    for form, filled in (
        (r'echo "name the shots: .*', f"set -- {quoted}"),
        (r"(?<=^folder=)\$\{1:-lines\}", quoted),
        (r"(?<=^input=)\S+", quoted),
        (r"(?<= -N)[a-z][\w.]+", quoted),
    ):
        if found := re.search(form, text, re.MULTILINE):
            return text[: found.start()] + filled + text[found.end() :]
    return text


def with_settings(text: str, source: Source, reader: Reader) -> str:
    if "\nFILT " in text and source.line.interval > 0:
        text = _with_cards(text, source, reader)
    if re.search(r"^trfilt .*--band", text, re.MULTILINE) and source.line.interval > 0:
        text = re.sub(r"(?<=--band )[\d,]+(?= --whiten)", ",".join(f"{each:g}" for each in _band(source, reader)), text)
    if "\nstat3d " in text:
        spacings = {"-ildm": source.line.get("ILClIn"), "-cldm": source.line.get("CLClIn")}
        text = text.rstrip("\n") + "".join(f" {flag}{value:g}" for flag, value in spacings.items() if value > 0) + "\n"
    return text


def _band(source: Source, reader: Reader) -> tuple[float, ...]:
    return samples.spectrum_of(source, reader).corners


def _pie_band(source: Source, reader: Reader) -> tuple[float, ...]:
    """The filter is there to cut what moveout has stretched, so it must spare all of the signal. In depth, that is at
    a higher frequency in a fast rock than the same wavelength is in the slowest."""
    spectrum = samples.spectrum_of(source, reader)
    low = spectrum.corners[0]
    top = spectrum.band(_SPARED_LEVEL)[1]
    highest = spectrum.frequencies[-1]
    scale = 1.0
    if source.line.is_depth:
        # The stretch goes by the model's slowest velocity, which is taken to be the water's where nothing gives it.
        slowest = source.line.get("RefVel") or from_metres(WATER_VELOCITY, source.length_unit)
        # The axis counts cycles in 1000 units.
        scale = slowest / 2000
        top = top * _FAST_ROCK
    high = min(top / FLAT_SHARE, FLAT_SHARE * highest)
    return tuple(float(f"{scale * each:.2g}") for each in (low, 2 * low, FLAT_SHARE * high, high))


def _with_cards(text: str, source: Source, reader: Reader) -> str:
    """Of piestkt. Shots give only the band; its own input gives the rest."""
    layouts: dict[str, Any] = {layout.TITLE: layout for layout in programs.load("piestkt").parameters.CARDS}
    spacings: list[float | None] = [None, None]
    if not re.search("^ *pwsynth ", text, re.MULTILINE):
        line = (source := reader.records(source, placed=False)).line
        records = line.get("NumRec")
        dx = section_stations(source.read(0, line.get("NumTrc")), line.get("Dx1000") / 1000).spacing
        spacings = [dx or None, line.get("Dz1000") / 1000 or None]
        text = re.sub(
            r"(?<=^PIES)(.*\n.{20}).{10}", lambda found: found[1] + str(records).rjust(10), text, flags=re.MULTILINE
        )
        angles = (
            line.get("AnglSt") + line.get("AngInc") * np.arange(records)
            if line.get("AngInc")
            else np.linspace(-30, 30, records) * (records > 1)
        )
        width = re.search(r"^ANGLES.*\n.{20}(\s*\$\w+)", text, re.MULTILINE)
        cards = written(
            layouts["ANGLES"](number, round(angle, 6), 10.0, 1.0) for number, angle in enumerate(angles.tolist(), 1)
        )
        cards = re.sub(r"(?m)^( .{19}).{10}", lambda found: found[1] + width[1], cards) if width else cards
        if not line.get("AngInc") and records > 1:
            cards += "# CHANGE these angles: the data set has none.\n"
        text = re.sub(r"^ANGLES.*\n(?: +\d.*\n)+", lambda _: cards, text, flags=re.MULTILINE)
    filt = written([layouts["FILT"](*spacings, *_pie_band(source, reader))])
    return re.sub(r"^FILT .*\n.*\n", filt, text, flags=re.MULTILINE)
