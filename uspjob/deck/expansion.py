"""Fills in words: variables, command output, arithmetic, the home folder and file name patterns."""

import dataclasses
import fnmatch
import glob
import os
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cards.layout import WIDTH
from cards.messages import Message, Place
from uspjob.deck import conditions
from uspjob.deck.state import MAX_CHARACTERS, MAX_WORDS, BadValue, NotKnownYet, State, TooLarge
from uspjob.deck.tree import Assignment, Body, Case, Expression, For, Operation, ShellWord, Substitution, Text, Variable
from uspjob.deck.trimming import trimmed
from uspjob.deck.words import NAME
from uspjob.parameters.scanning import Argument, CardText

_FLAGS = re.compile(r"\s*(-|\w+=)")
_HOME = re.compile(r"(|-[A-Za-z]+(?=~/)|(?:--)?[\w-]+=)(~[\w.-]*)(?=/|$)")
_WILDCARD = re.compile(r"[*?]|\[[^\]]{1,99}\]")
_CLASSES = {"digit": "0-9", "upper": "A-Z", "lower": "a-z", "alpha": "A-Za-z", "alnum": "A-Za-z0-9", "space": " \t\n"}
_MODIFIERS: dict[str, Callable[[str], str]] = {
    "h": lambda text: text.rpartition("/")[0] if "/" in text else text,
    "t": lambda text: text.rpartition("/")[2],
    "r": lambda text: re.sub(r"\.[^./]*\Z", "", text),
    "e": lambda text: found[1] if (found := re.search(r"\.([^./]*)\Z", text)) else "",
    "q": lambda text: text,
}


class _Piece(NamedTuple):
    """Only text that stands unquoted in the job is a pattern. A piece that `breaks` starts a new word."""

    text: str
    quoted: bool = False
    is_pattern: bool = False
    breaks: bool = False


class Expander:
    """`output_of` runs commands and gives their output. While a job is checked it is None, and files are unknown."""

    def __init__(self, state: State, output_of: Callable[[Body], str] | None) -> None:
        self.state = state
        self.output_of = output_of

    def arguments(self, words: Sequence[ShellWord], splitting: bool = False) -> list[Argument]:
        """With `splitting`, as in a loop's list, a variable that stands alone gives a word for each of its own, and a
        value may be a pattern."""
        found = list[Argument]()
        unmatched = list[ShellWord]()
        matched = False
        for word in words:
            filled = self._filled(word, splitting and len(word.parts) == 1, len(word.parts) == 1)
            fields = [self._as_pattern(field) if splitting else field for field in _fields(filled)]
            for field in fields:
                names = self._matches(field)
                matched |= bool(names)
                unmatched += [word] * (names == [])
                if names or names is None or not self.state.is_csh or "nonomatch" in self.state.values:
                    cards = self._cards(word, filled) if len(fields) == 1 else None
                    found += [
                        Argument(text, word.place, cards) for text in names or ["".join(each.text for each in field)]
                    ]
            if len(found) > MAX_WORDS:
                raise TooLarge([Message(f"the job expands past the limit of {MAX_WORDS} words", word.place)])
        if unmatched and not matched and self.state.is_csh and "nonomatch" not in self.state.values:
            raise BadValue("no file matches this pattern", unmatched[0].place)
        return found

    def text(self, word: ShellWord) -> str:
        """As one word, with no pattern matched."""
        if word.literal and "~" not in word.literal:
            return word.literal
        # Bourne's command output keeps its lines and blanks here.
        parts = [
            dataclasses.replace(part, quoted=True)
            if isinstance(part, Substitution) and isinstance(part.source, Body) and not self.state.is_csh
            else part
            for part in word.parts
        ]
        return _joined(self._filled(ShellWord(parts, word.place)))

    def _as_pattern(self, field: list[_Piece]) -> list[_Piece]:
        """A file's name stays as it is, whatever it looks like."""
        values = "".join(piece.text for piece in field if not (piece.quoted or piece.is_pattern))
        if not _WILDCARD.search(values) or any(
            os.path.lexists(self.file(each)) for each in (values, _joined([field]).lstrip())
        ):
            return field
        return [piece._replace(is_pattern=not piece.quoted) for piece in field]

    def document(self, word: ShellWord) -> Argument:
        filled = self._filled(word)
        text = _joined(filled)
        _, line = word.quotation or ("", word.place.line)
        return Argument(text, word.place, self._cards(word, filled) or CardText(text, word.place.file, line))

    def matches(self, text: str, pattern: ShellWord) -> bool:
        return fnmatch.fnmatchcase(text, self._pattern(self._flat(pattern)))

    def arm_of(self, case: Case) -> int:
        """The number of the first arm that matches, which is past the last if none does."""
        text = self.text(case.word)
        matching = (n for n, patterns in enumerate(case.patterns) if any(self.matches(text, each) for each in patterns))
        return next(matching, len(case.arms))

    def values_of(self, loop: For) -> list[str]:
        if loop.words is None:
            return list(self.state.words("argv"))
        return [each.text for each in self.arguments(loop.words, splitting=True)]

    def file(self, name: str) -> str:
        if self.output_of is None:
            raise NotKnownYet("which files exist")
        return self.state.path(name) if name else ""

    def _filled(self, word: ShellWord, splitting: bool = False, alone: bool = False) -> list[list[_Piece]]:
        """The pieces of each part."""
        filled = []
        size = 0
        for part in word.parts:
            pieces = (
                [_Piece(part.text, part.quoted, not part.quoted)]
                if isinstance(part, Text)
                else self._pieces(part, splitting, alone)
            )
            filled.append(pieces)
            if (size := size + sum(len(piece.text) + 1 for piece in pieces)) > MAX_CHARACTERS:
                raise TooLarge([Message(f"the job expands past the limit of {MAX_CHARACTERS} characters", word.place)])
        if "~" in word.bare and (home := _HOME.match(word.bare)):
            folder = (self.state.lookup("HOME") if home[2] == "~" else None) or os.path.expanduser(home[2])
            filled[0] = [_Piece(f"{home[1]}{folder}", True), _Piece(word.bare[home.end() :], False, True)]
        return filled

    def _flat(self, word: ShellWord) -> list[_Piece]:
        return [piece for pieces in self._filled(word) for piece in pieces]

    def _pieces(self, part: Substitution, splitting: bool, alone: bool) -> list[_Piece]:
        source = part.source
        quoted = part.quoted
        if isinstance(source, Body):
            if self.output_of is None:
                raise NotKnownYet("a command's output")
            text = self.output_of(source).rstrip("\n")
            if quoted and not self.state.is_csh:
                return [_Piece(text, True)]
            return _separate(text.split("\n") if quoted else re.split(r"[ \t\n]+", text), quoted)
        if not isinstance(source, Variable):
            return [_Piece(str(self.number(source)), quoted)]
        value = self._value(source, part.place)
        if isinstance(value, ShellWord):
            return self._flat(value) or [_Piece("", quoted)]
        if isinstance(value, tuple):
            is_one = quoted and source.name != "@" and "q" not in source.modifiers
            return [_Piece(" ".join(value), True)] if is_one else _separate(value, quoted or "q" in source.modifiers)
        may_split = alone and not quoted and not source.modifiers and (splitting or _FLAGS.match(value))
        # A file's name stays whole, whatever it looks like.
        if may_split and (value.split() == [value] or not os.path.lexists(self.state.path(value))):
            return _separate(value.split(), False)
        return [_Piece(value, quoted or "q" in source.modifiers)]

    def _value(self, variable: Variable, place: Place) -> str | tuple[str, ...] | ShellWord:
        name = variable.name
        operator = variable.operator
        operand = variable.operand
        value = self.state.lookup(name)
        if operator == "is set":
            return str(int(value is not None))
        if operand and operator[-1] in "-=+?":
            is_absent = value is None or (operator[0] == ":" and not value)
            if operator[-1] == "+":
                return "" if is_absent else operand
            if is_absent and operator[-1] == "?":
                raise BadValue(f"{name}: {self.text(operand) or 'it is not set, or is empty'}", place)
            if is_absent and operator[-1] == "=":
                self.state.assign(name, value := self.text(operand))
            elif is_absent:
                return operand
        if value is None:
            cause = (
                f"${name} is not set; give it as in: startjob JOB ARG ..."
                if name.isdigit()
                else f"the variable {name} is not set"
            )
            raise BadValue(cause, place)
        words = (value,) if isinstance(value, str) else value
        if operator in ("count", "length"):
            return str(len(words) if operator == "count" else len(" ".join(words)))
        if operand and operator[0] in "%#":
            return trimmed(" ".join(words), self._pattern(self._flat(operand)), operator)
        if variable.subscript:
            value = words = _chosen(words, self.text(variable.subscript), name, place)
        for modifier in variable.modifiers:
            change = _MODIFIERS[modifier[-1]]
            words = tuple(change(word) if not index or modifier[0] == "g" else word for index, word in enumerate(words))
        return words[0] if isinstance(value, str) else words

    def _pattern(self, pieces: list[_Piece]) -> str:
        pattern = "".join(piece.text if piece.is_pattern else glob.escape(piece.text) for piece in pieces)
        pattern = re.sub(r"\[:(\w+):\]", lambda found: _CLASSES.get(found[1], found[0]), pattern)
        return pattern.replace("[^", "[!") if self.state.is_csh else pattern

    def _matches(self, field: list[_Piece]) -> list[str] | None:
        """None for a word that is no pattern. -? asks a program for its usage."""
        written = "".join(piece.text if piece.is_pattern else "_" for piece in field)
        if not _WILDCARD.search(written) or written == "-?" or (self.state.is_csh and "noglob" in self.state.values):
            return None
        return sorted(glob.glob(self._pattern(field), root_dir=self.file(".")), key=os.fsencode)

    def _cards(self, word: ShellWord, filled: list[list[_Piece]]) -> CardText | None:
        """Cards keep their substitutions until the columns are read, so that a value takes the field that it stands
        in. Not so where one holds whole cards, or is written across fields."""
        if word.quotation is None:
            return None
        text, line = word.quotation
        values = dict[str, str]()
        margin = min((len(row) - len(row.lstrip()) for row in text.split("\n") if row.strip("\\ \t")), default=0)
        for part, pieces in zip(word.parts, filled, strict=True):
            if isinstance(part, Substitution):
                start, end = part.span
                value = _joined([pieces])
                if not part.quoted or len(value.split()) > 1:
                    return None
                key = text[start + 1 : end].strip("{}")
                column = start - text.rfind("\n", 0, start) - 1 - margin
                if not (NAME.fullmatch(key) or (key.isdigit() and len(key) == 1)):
                    key = f"0{len(values)}".zfill(end - start - 3)
                    if len(key) != end - start - 3 or column % WIDTH + end - start > WIDTH or "\n" in text[start:end]:
                        return None
                    text = f"{text[:start]}${{{key}}}{text[end:]}"
                values[key] = value
        return CardText(text, word.place.file, line, values.get, word.quotation[0])

    def number(self, expression: Expression) -> int:
        return conditions.integer(self._evaluate(expression), self.state.is_csh, _place_of(expression))

    def _evaluate(self, expression: Expression) -> str | int:
        """A word of the C shell stays text, since == compares text there."""
        state = self.state
        if isinstance(expression, ShellWord):
            text = self.text(expression)
            return text if state.is_csh else conditions.integer(text, False, expression.place)
        if isinstance(expression, Assignment):
            name = expression.name.literal
            value = self.number(expression.value)
            items = state.words(name) if expression.operator or expression.subscript else ()
            index = self.text(expression.subscript) if expression.subscript else "*"
            chosen = _chosen(items, index, name, expression.name.place)
            if expression.operator:
                before = conditions.integer(" ".join(chosen), state.is_csh, expression.name.place)
                value = conditions.calculate(before, expression.operator, value, expression.name.place)
            if expression.subscript and not (index.isdigit() and chosen):
                raise BadValue(f"@ sets one word of {name}, which [{index[:40]}] is not", expression.name.place)
            state.assign(
                name,
                (*items[: int(index) - 1], str(value), *items[int(index) :]) if expression.subscript else str(value),
            )
            return value
        return self._operate(expression, _place_of(expression))

    def _operate(self, operation: Operation, place: Place) -> str | int:
        first, *others = operation.operands
        operators = operation.operators
        if not others and len(operators[0]) == 2:
            names = self.arguments([first]) if isinstance(first, ShellWord) else []
            return int(conditions.file_test(operators[0], self.file(names[0].text if names else ""), is_csh=True))
        if not others:
            return conditions.prefixed(operators[0], self.number(first))
        if operators[0] == "?":
            return self._evaluate(others[0] if self.number(first) else others[1])
        value = self._evaluate(first)
        for operator, operand in zip(operators, others, strict=True):
            if operator in ("=~", "!~") and isinstance(operand, ShellWord):
                value = int(self.matches(str(value), operand) == (operator == "=~"))
            elif operator in ("==", "!="):
                value = int((str(value) == str(self._evaluate(operand))) == (operator == "=="))
            elif operator in ("&&", "||"):
                is_true = bool(conditions.integer(value, self.state.is_csh, place))
                value = int(is_true if is_true == (operator == "||") else bool(self.number(operand)))
            else:
                value = conditions.calculate(
                    conditions.integer(value, self.state.is_csh, place), operator, self.number(operand), place
                )
        return value


def _place_of(expression: Expression) -> Place:
    while isinstance(expression, Operation):
        expression = expression.operands[0]
    return (expression.name if isinstance(expression, Assignment) else expression).place


def _separate(texts: Sequence[str], quoted: bool) -> list[_Piece]:
    return [_Piece(text, quoted, breaks=index > 0) for index, text in enumerate(texts)]


def _fields(filled: list[list[_Piece]]) -> list[list[_Piece]]:
    """An empty word stays only if it has quotes."""
    fields: list[list[_Piece]] = [[]]
    for piece in (piece for pieces in filled for piece in pieces):
        fields += [[]] * piece.breaks
        fields[-1].append(piece)
    return [field for field in fields if any(piece.text or piece.quoted for piece in field)]


def _joined(filled: list[list[_Piece]]) -> str:
    return "".join(" " * piece.breaks + piece.text for pieces in filled for piece in pieces)


def _chosen(words: tuple[str, ...], subscript: str, name: str, place: Place) -> tuple[str, ...]:
    if not (found := re.fullmatch(r"\*|([0-9]{1,9})|([0-9]{0,9})-([0-9]{0,9})", subscript)):
        raise BadValue(f"{subscript[:40]!r} is no subscript; write [N], [N-M] or [*]", place)
    first = int(found[1] or found[2] or 1)
    last = int(found[1] or found[3] or len(words))
    if last > len(words):
        raise BadValue(f"{name} has {len(words)} words, so there is no word {last}", place)
    return words[max(first - 1, 0) : last]
