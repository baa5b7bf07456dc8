"""Fills a pattern in from a data set."""

import os
import re
import shlex
from typing import Any

import numpy as np

from cards.writer import written
from uspjob import programs
from uspjob.engine.reading import Reader
from uspjob.formats.line import FOOT
from uspjob.formats.sources import Source
from uspjob.running import operations
from uspjob.seismic import signals
from uspjob.seismic.geometry import section_stations

# The stretch goes by the model's slowest velocity, which is taken to be the water's where nothing gives it.
_SLOWEST = 1500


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
        text = re.sub(r"(?<=--band )[\d,]+(?= --whiten)", ",".join(f"{each:g}" for each in _band(source)), text)
    if "\nstat3d " in text:
        spacings = {"-ildm": source.line.get("ILClIn"), "-cldm": source.line.get("CLClIn")}
        text = text.rstrip("\n") + "".join(f" {flag}{value:g}" for flag, value in spacings.items() if value > 0) + "\n"
    return text


def _band(source: Source) -> tuple[float, ...]:
    traces, slowest = (
        operations.sample_of(source),
        source.line.get("RefVel") or _SLOWEST / (FOOT if source.length_unit == "ft" else 1),
    )
    corners = signals.corners_for(traces.samples, traces.axis)
    # In depth, the axis counts cycles in 1000 units.
    return tuple(float(f"{each * slowest / 2000:.2g}") for each in corners) if source.line.is_depth else corners


def _with_cards(text: str, source: Source, reader: Reader) -> str:
    """Of piestkt. Shots give only the band; its own input gives the rest."""
    layouts: dict[str, Any] = {layout.TITLE: layout for layout in programs.load("piestkt").parameters.CARDS}
    spacings: list[float | None] = [None, None]
    if not re.search("^ *pwsynth ", text, re.MULTILINE):
        line = (source := reader.records(source, placed=False)).line
        records, dx = (
            line.get("NumRec"),
            section_stations(source.read(0, line.get("NumTrc")), line.get("Dx1000") / 1000).spacing,
        )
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
    return re.sub(r"^FILT .*\n.*\n", written([layouts["FILT"](*spacings, *_band(source))]), text, flags=re.MULTILINE)
