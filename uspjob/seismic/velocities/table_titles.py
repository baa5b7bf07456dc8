"""What the title row of a velocity table says: which column is which, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from uspjob.formats.words.units import FOOT

USUAL_ORDER = ("cmp", "time", "velocity", "inline")
# What a column may hold in place of a two-way time or a stacking velocity. These are matched first.
_UNUSABLE = {
    "interval velocities": r"v ?int.*|vi|intvel.*|(int|interval|layer)\.? v(el.*)?|vel\w* int(erval)?\b.*",
    "average velocities": r"v ?av(g|e|erage)?|av(g|e|erage) v(el.*)?|v(el\w*)? av(g|e|erage)",
    "depths": r"z|.*\bdepth\b.*|tvd(ss)?",
    "one-way times": r".*\b(owtt?|one way)\b.*",
}
_USABLE = {
    "inline": r"i(n ?)?l(ine)?|line|linind",
    "cmp": r"c[md]p(?! ?[xy]\b).*|(x|cross) ?l(ine)?|bin|dphind",
    "time": r"t0?|.*time.*|twtt?( .*)?|tnmo",
    "velocity": r"v|.*vel.*|v ?(rms|nmo|st(ac)?k).*|rms",
}
# In milliseconds; and in metres a second, with the unit of length.
_TIME_UNITS = {r"ms(ecs?)?|millisec\w*": 1, r"s|secs?|seconds?": 1000, r"[u\u03bc]s(ecs?)?|microsec\w*": 1e-3}
_A_SECOND = r"(/s(ec)?|ps| s)"
_VELOCITY_UNITS = {
    rf"(m|met(er|re)s?){_A_SECOND}": (1, "m"),
    rf"km{_A_SECOND}|m/ms": (1000, "m"),
    rf"(f|ft|feet){_A_SECOND}": (1, "ft"),
    rf"kft{_A_SECOND}|ft/ms": (1000, "ft"),
}
_UNIT = "|".join([*_VELOCITY_UNITS, *_TIME_UNITS])
# Between blanks, these words belong to the title after them, and these to the one before.
_LEADING = r"int(erval)?\.?|av(g|erage)\.?|rms|stacking|nmo|(one|two)(-way)?|way"
_TRAILING = rf"[(\[].*|{_UNIT}|no\.?|number"


class Units(NamedTuple):
    """What times and velocities must be multiplied by, or 0 if nothing says; and the velocities' unit of length."""

    time: float = 0
    velocity: float = 0
    length: str = ""

    def velocity_factor(self, wanted: str) -> float:
        """To the `wanted` unit of length, where both are known."""
        sizes = {"m": 1, "ft": FOOT}
        return self.velocity * (sizes[self.length] / sizes[wanted] if self.length and wanted else 1)


class Column(NamedTuple):
    """`name` is one of USUAL_ORDER, or says what else it holds, or is blank. `unit` is what its title has for one."""

    title: str
    name: str
    unit: str

    @classmethod
    def titled(cls, title: str) -> "Column":
        text = re.sub(r"[\s_-]+", " ", title.strip("\"' ").lower())
        found = re.search(rf"[(\[]\s*(.*?)\s*[)\]]|[ /,] ?(?:in )?({_UNIT})$", text)
        bare, unit = (text[: found.start()].strip(), found[1] or found[2] or "") if found else (text, "")
        said = f"{bare} {unit}"
        unusable = (name for name, form in _UNUSABLE.items() if re.fullmatch(form, bare) or re.fullmatch(form, said))
        usable = (name for name, form in _USABLE.items() if re.fullmatch(form, bare))
        return cls(title.strip("\"' "), next(unusable, "") or next(usable, ""), unit)


class Title(NamedTuple):
    columns: Sequence[Column]

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Title":
        return cls([Column.titled(cell) for cell in cells])

    @property
    def names(self) -> tuple[str, ...]:
        """Of each column that is read, and else blank. Of two with one name, the first is read."""
        names = [column.name if column.name in USUAL_ORDER else "" for column in self.columns]
        return tuple(name * (name not in names[:place]) for place, name in enumerate(names))

    @property
    def is_whole(self) -> bool:
        return {"time", "velocity"} <= set(self.names)

    @property
    def is_title(self) -> bool:
        """And no line of prose. After CMP, its words may be in another language."""
        known = sum(bool(column.name) for column in self.columns)
        return self.is_whole or (known > 1 and len(self.columns) <= known + 1) or self.names[:1] == ("cmp",)

    @property
    def is_usual(self) -> bool:
        """Whether it has the fields of a VELS card in their own order, as far as it names any."""
        known = [column.name for column in self.columns if column.name]
        return known == [name for name in USUAL_ORDER if name in known]

    def with_units(self, cells: Sequence[str]) -> "Title | None":
        """If these cells are a row of units under the title. Blanks may hide the CMP's, which has none."""
        units = [cell.strip("()[]\"' ").lower() for cell in cells if cell.strip("()[]\"' -")]
        if not units or not all(re.fullmatch(_UNIT, unit) for unit in units):
            return None
        stated = {"time": _stated(_TIME_UNITS, units), "velocity": _stated(_VELOCITY_UNITS, units)}
        return Title([each._replace(unit=stated.get(each.name) or each.unit) for each in self.columns])

    def unusable(self) -> str:
        """What to say if it has something else in place of times or velocities."""
        lacking = " and no ".join(name for name in ("time", "velocity") if name not in self.names)
        for column in (column for column in self.columns if lacking and column.name in _UNUSABLE):
            return (
                f"its column {column.title!r} holds {column.name}, and it has no {lacking}; "
                "a table needs two-way times and stacking velocities"
            )
        return ""

    def units(self) -> Units:
        """Raises ValueError for one that is not known."""
        stated = dict(zip(self.names, self.columns, strict=True))
        time = _unit_of(stated.get("time"), _TIME_UNITS)
        velocity = _unit_of(stated.get("velocity"), _VELOCITY_UNITS)
        return Units(_TIME_UNITS.get(time, 0), *_VELOCITY_UNITS.get(velocity, (0, "")))


def _stated(forms: dict[str, float] | dict[str, tuple[int, str]], units: list[str]) -> str:
    return next((unit for unit in units if re.fullmatch("|".join(forms), unit)), "")


def _unit_of(column: Column | None, forms: dict[str, float] | dict[str, tuple[int, str]]) -> str:
    """The form that it has. Brackets may hold a remark too, as in Time (TWT, ms)."""
    text = re.sub(r"\b(twtt?|two way|rms|nmo|stacking|in)\b", "", column.unit if column else "").strip(" ,;")
    found = next((form for form in forms if re.fullmatch(form, text)), "")
    if column and text and not found:
        raise ValueError(f"the unit of its column {column.title!r} is not known")
    return found


def in_plain_signs(text: str) -> str:
    """Without the full-width brackets and digits of East Asian keyboards, or a typeset minus."""
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def cells_between_blanks(line: str) -> list[str]:
    """The titles in a row that has only blanks between them, and in them too."""
    cells: list[str] = []
    for word in re.findall(r"[(\[][^)\]]*[)\]]|[^\s(\[,]+", line):
        follows_lead = cells and re.fullmatch(_LEADING, cells[-1].rpartition(" ")[2].lower())
        if cells and (re.fullmatch(_TRAILING, word.lower()) or (follows_lead and re.match(r"(?i)v|time|way", word))):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def card_units(line: str) -> Units:
    """Those in the title line of VELS cards, whose columns are fixed. Raises ValueError if it names others."""
    title = Title.of(cells_between_blanks(in_plain_signs(line).partition("#")[0])[1:])
    if cause := title.unusable():
        raise ValueError(cause)
    if not title.is_usual:
        stated = " ".join(column.title for column in title.columns)
        raise ValueError(f"the columns of cards are CMP TIME VELOCITY INLINE, and not {stated}; -VT takes any order")
    return title.units()
