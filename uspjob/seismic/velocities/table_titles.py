"""The columns of a velocity table, and the titles and units that people give them."""

from collections.abc import Mapping
from typing import NamedTuple

from uspjob.formats.text_tables.cells import in_plain_signs
from uspjob.formats.text_tables.kinds import TIME_UNITS, Quantity, TableKind, Unit
from uspjob.formats.text_tables.titles import Title, cells_between_blanks
from uspjob.formats.words.units import metres_in

_A_SECOND = r"(/s(ec)?|ps| s)"
# To metres or feet a second.
_VELOCITY_UNITS = {
    rf"(m|met(er|re)s?){_A_SECOND}": Unit(1, "m"),
    rf"km{_A_SECOND}|m/ms": Unit(1000, "m"),
    rf"(f|ft|feet){_A_SECOND}": Unit(1, "ft"),
    rf"kft{_A_SECOND}|ft/ms": Unit(1000, "ft"),
}

VELOCITIES = TableKind(
    quantities=(
        Quantity("cmp", r"c[md]p(?! ?[xy]\b).*|(x|cross) ?l(ine)?|bin|dphind", is_whole=True),
        Quantity("time", r"t0?|.*time.*|twtt?( .*)?|tnmo", TIME_UNITS),
        Quantity("velocity", r"v|.*vel.*|v ?(rms|nmo|st(ac)?k).*|rms", _VELOCITY_UNITS),
        Quantity("inline", r"i(n ?)?l(ine)?|line|linind", is_whole=True),
    ),
    required=("time", "velocity"),
    untitled={2: ("time", "velocity"), 3: ("cmp", "time", "velocity")},
    row="CMP, time and velocity",
    mistaken={
        "interval velocities": r"v ?int.*|vi|intvel.*|(int|interval|layer)\.? v(el.*)?|vel\w* int(erval)?\b.*",
        "average velocities": r"v ?av(g|e|erage)?|av(g|e|erage) v(el.*)?|v(el\w*)? av(g|e|erage)",
        "depths": r"z|.*\bdepth\b.*|tvd(ss)?",
        "one-way times": r".*\b(owtt?|one way)\b.*",
    },
    needs="two-way times and stacking velocities",
    prefixes=(r"int(erval)?\.?|av(g|erage)\.?|rms|stacking|nmo|(one|two)(-way)?|way", "v|time|way"),
    remarks=("twtt?", "two way", "rms", "nmo", "stacking"),
)


class Units(NamedTuple):
    """What times and velocities must be multiplied by, or 0 if nothing says; and the velocities' unit of length."""

    time: float = 0
    velocity: float = 0
    length: str = ""

    @classmethod
    def of(cls, stated: Mapping[str, Unit]) -> "Units":
        return cls(stated.get("time", Unit(0)).factor, *stated.get("velocity", Unit(0)))

    def velocity_factor(self, wanted: str) -> float:
        """To the `wanted` unit of length, where both are known."""
        return self.velocity * (metres_in(self.length) / metres_in(wanted) if self.length and wanted else 1)


def card_units(line: str) -> Units:
    """Those in the title line of VELS cards, whose columns are fixed. Raises ValueError if it names others."""
    cells = cells_between_blanks(in_plain_signs(line).partition("#")[0], VELOCITIES)
    title = Title.of(cells[1:], VELOCITIES)
    if cause := title.unusable():
        raise ValueError(cause)
    if not title.is_usual:
        stated = " ".join(column.title for column in title.columns)
        raise ValueError(f"the columns of cards are CMP TIME VELOCITY INLINE, and not {stated}; -VT takes any order")
    return Units.of(title.units())
