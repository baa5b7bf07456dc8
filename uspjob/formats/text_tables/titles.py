"""What the title row of a table says: which column is which, and in what unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from uspjob.formats.text_tables.kinds import Quantity, TableKind, Unit


class Column(NamedTuple):
    """`name` is a quantity's, or says what else it holds, or is blank. `unit` is what its title has for one."""

    title: str
    name: str
    unit: str
    is_lesser: bool = False

    @classmethod
    def titled(cls, title: str, kind: TableKind) -> "Column":
        title = title.strip("\"' ")
        text = re.sub(r"[\s_-]+", " ", title.lower())
        found = re.search(rf"[(\[]\s*(.*?)\s*[)\]]|[ /,] ?(?:in )?({kind.any_unit})$", text)
        bare = text[: found.start()].strip() if found else text
        unit = (found[1] or found[2] or "") if found else ""
        for name, form in kind.mistaken.items():
            if re.fullmatch(form, bare) or re.fullmatch(form, f"{bare} {unit}"):
                return cls(title, name, unit)
        for quantity in kind.quantities:
            if re.fullmatch(quantity.titles, bare) or re.fullmatch(quantity.lesser_titles, bare):
                return cls(title, quantity.name, unit, not re.fullmatch(quantity.titles, bare))
        return cls(title, "", unit)


class Title(NamedTuple):
    kind: TableKind
    columns: Sequence[Column] = ()

    @classmethod
    def of(cls, cells: Sequence[str], kind: TableKind) -> "Title":
        columns = [Column.titled(cell, kind) for cell in cells]
        proper = {column.name for column in columns if not column.is_lesser}
        return cls(
            kind, [each._replace(name="") if each.is_lesser and each.name in proper else each for each in columns]
        )

    @property
    def names(self) -> tuple[str, ...]:
        """Of each column that is read, and else blank. Of two with one name, the first is read."""
        names = [column.name if column.name in self.kind.order else "" for column in self.columns]
        return tuple("" if name in names[:place] else name for place, name in enumerate(names))

    @property
    def lacking(self) -> list[str]:
        return [name for name in self.kind.required if name not in self.names]

    @property
    def is_whole(self) -> bool:
        return any(self.names) and not self.lacking

    @property
    def is_title(self) -> bool:
        """And no line of prose. After the first quantity, its words may be in another language."""
        known = sum(bool(column.name) for column in self.columns)
        is_mostly_known = known > 1 and len(self.columns) <= known + 1
        return self.is_whole or is_mostly_known or self.names[:1] == self.kind.order[:1]

    @property
    def is_usual(self) -> bool:
        """Whether it has the quantities in their usual order, as far as it names any."""
        known = [column.name for column in self.columns if column.name]
        return known == [name for name in self.kind.order if name in known]

    def with_units(self, cells: Sequence[str]) -> "Title | None":
        """If these cells are a row of units under the title. Blanks may hide the columns that have none, so a column
        takes the first that suits it."""
        units = [cell.strip("()[]\"' ").lower() for cell in cells if cell.strip("()[]\"' -")]
        if not units or not all(re.fullmatch(self.kind.any_unit, unit) for unit in units):
            return None
        columns = []
        for name, column in zip(self.names, self.columns, strict=True):
            suiting = [unit for unit in units if name and _known_unit(unit, self.kind.quantity(name))]
            columns.append(column._replace(unit=suiting[0]) if suiting else column)
            if suiting:
                units.remove(suiting[0])
        return self._replace(columns=columns)

    def twins(self) -> list[Column]:
        """The columns that hold what an earlier one does."""
        both = zip(self.columns, self.names, strict=True)
        return [column for column, name in both if not name and column.name in self.kind.order]

    def unusable(self) -> str:
        """What to say if it has something else in place of a required column."""
        for column in self.columns if self.lacking else ():
            if column.name in self.kind.mistaken:
                return (
                    f"its column {column.title!r} holds {column.name}, and it has no {' and no '.join(self.lacking)}; "
                    f"a table needs {self.kind.needs}"
                )
        return ""

    def units(self) -> dict[str, Unit]:
        """Of each quantity that states one. Raises ValueError for one that is not known."""
        found = {}
        for name, column in zip(self.names, self.columns, strict=True):
            # Brackets may hold a remark too, as in Time (TWT, ms).
            text = re.sub(rf"\b({'|'.join([*self.kind.remarks, 'in'])})\b", "", column.unit).strip(" ,;")
            if name and text and self.kind.quantity(name).units:
                if not (unit := _known_unit(text, self.kind.quantity(name))):
                    raise ValueError(f"the unit of its column {column.title!r} is not known")
                found[name] = unit
        return found


def _known_unit(text: str, quantity: Quantity) -> Unit | None:
    return next((unit for form, unit in quantity.units.items() if re.fullmatch(form, text)), None)


def cells_between_blanks(line: str, kind: TableKind) -> list[str]:
    """The titles in a row that has only blanks between them, and in them too."""
    cells: list[str] = []
    for word in re.findall(r"[(\[][^)\]]*[)\]]|[^\s(\[,]+", line):
        if cells and _goes_on(cells[-1].rpartition(" ")[2].lower(), word.lower(), kind):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _goes_on(earlier: str, word: str, kind: TableKind) -> bool:
    if re.fullmatch(rf"[(\[].*|{kind.any_unit}|no\.?|number|coord\w*\.?", word):
        return True
    return bool(kind.prefixes and re.fullmatch(kind.prefixes[0], earlier) and re.match(kind.prefixes[1], word))
