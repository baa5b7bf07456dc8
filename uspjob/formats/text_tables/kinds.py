"""What a kind of table holds. Titles and units are regular expressions, in lower case and with blanks between words."""

from collections.abc import Mapping
from typing import NamedTuple


class Unit(NamedTuple):
    """What values must be multiplied by, and the unit of length that they are then in, if they have one."""

    factor: float
    length: str = ""


# To milliseconds.
TIME_UNITS = {
    r"ms(ecs?)?|millisec\w*": Unit(1),
    r"s|secs?|seconds?": Unit(1000),
    r"[u\u03bc]s(ecs?)?|microsec\w*": Unit(1e-3),
}
# To metres or feet.
LENGTH_UNITS = {
    r"(m|met(er|re)s?)( ?(a?[ms]sl|asl|a\.s\.l\.?))?": Unit(1, "m"),
    r"km": Unit(1000, "m"),
    r"cm": Unit(0.01, "m"),
    r"(us ?(survey )?)?(ft|feet|foot)( ?(us|a?msl|asl))?": Unit(1, "ft"),
}


class Quantity(NamedTuple):
    """What a column may hold: its `name` in the rows that are read, and the `titles` and `units` that it may have.
    A column with one of the `lesser_titles` holds it only if no other does."""

    name: str
    titles: str
    units: Mapping[str, Unit] = {}
    is_whole: bool = False
    lesser_titles: str = "(?!)"


class TableKind(NamedTuple):
    # In their usual order. The first is the one that names a row, such as a CMP or a station.
    quantities: tuple[Quantity, ...]
    # Those that a title row must name, for it to be obeyed.
    required: tuple[str, ...]
    # For each number of columns, what they hold where no title says.
    untitled: Mapping[int, tuple[str, ...]]
    # For messages: what a row has, such as "CMP, time and velocity".
    row: str
    # What a column may hold by mistake, in place of a required one, and its titles. These are matched first.
    mistaken: Mapping[str, str] = {}
    # For messages: what a table needs in place of those.
    needs: str = ""
    # Between blanks: a word that belongs to the title after it, and the starts of the titles that it may belong to.
    prefixes: tuple[str, str] | None = None
    # Words that may stand in the brackets beside a unit, and say nothing of it.
    remarks: tuple[str, ...] = ()
    # Whether what is only in doubt is refused: a row without all its cells, two columns of one quantity, and a point
    # among decimal commas.
    is_strict: bool = False

    @property
    def order(self) -> tuple[str, ...]:
        return tuple(quantity.name for quantity in self.quantities)

    @property
    def any_unit(self) -> str:
        return "|".join(form for quantity in self.quantities for form in quantity.units) or "(?!)"

    def quantity(self, name: str) -> Quantity:
        return self.quantities[self.order.index(name)]
