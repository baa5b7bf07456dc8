"""The cards that contradict the sections, for a run and for a check. In a line header, 0 is what is not known."""

from collections.abc import Iterator

from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words.units import KILOMETRE_SPEEDS
from uspjob.programs.piestkt import Pies, Piestkt
from uspjob.programs.piestkt.velocity import SAME_SPACING
from uspjob.running.doubts import Contradiction

# In degrees: a card's angle may differ by this much, since USP's line header has whole ones.
_AGREEMENT = 0.5


def missing_records(pies: Pies, name: str, line: LineHeader) -> Iterator[Contradiction]:
    for field, record in (("mstrt", pies.mstrt), ("mend", pies.mend or 0)):
        if record > (last := line.get("NumRec")) > 0:
            yield Contradiction(f"{name}: {field.upper()} is {record}, but the last record is {last}", field, "PIES")


def overruling(parameters: Piestkt, name: str, line: LineHeader) -> Iterator[Contradiction]:
    """Those that are used all the same."""
    for field, given, word in (("dx", parameters.filt.dx, "Dx1000"), ("dz", parameters.filt.dz, "Dz1000")):
        if given and line.get(word) > 0 and abs(1000 * given / line.get(word) - 1) > SAME_SPACING:
            cause = f"the FILT card's {field.upper()} is {given:g}, but the data has {line.get(word) / 1000:g}"
            yield Contradiction(f"{name}: {cause}; the card is used", field, "FILT")
    for number, card in enumerate(parameters.angles):
        if (card.num or 0) > line.get("NumRec") > 0:
            cause = f"an ANGLES card names record {card.num}, but the last is {line.get('NumRec')}"
            yield Contradiction(f"{name}: {cause}; the cards are used", "num", "ANGLES", number)
            break
    start = line.get("AnglSt")
    step = line.get("AngInc")
    for number, card in enumerate(parameters.angles):
        record = card.num or 1
        stated = start + (record - 1) * step
        if card.angle is not None and (step or (start and record == 1)) and abs(card.angle - stated) > _AGREEMENT:
            cause = (
                f"the ANGLES card of record {record} says {card.angle:g} degrees, but AnglSt {start:g} and AngInc "
                f"{step:g} give {stated:g}"
            )
            yield Contradiction(f"{name}: {cause}; the cards are used", "angle", "ANGLES", number)
            break


def band_past_step(f4: float, dz: float, slowest: float, model_name: str) -> Iterator[Contradiction]:
    if f4 > (nyquist := slowest / (4 * dz)) * (1 + 1e-6):
        hint = f"; {model_name} seems to be in km/s" * (slowest < KILOMETRE_SPEEDS)
        yield Contradiction(
            f"F4 {f4:g} is past the {nyquist:g} Hz that DZ {dz:g} can hold at vmin {slowest:g}{hint}", "f4", "FILT"
        )
