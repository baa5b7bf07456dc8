"""Whole-number arithmetic, tests of files, and the test command."""

import operator
import os
import re
from collections.abc import Callable

from cards.messages import Place
from uspjob.deck.state import BadValue
from uspjob.errors import UsageError

_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    **{
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "&": operator.and_,
        "|": operator.or_,
        "^": operator.xor,
    },
    **{"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    "<<": lambda left, right: left << (right & 63),
    ">>": lambda left, right: left >> (right & 63),
    # As in C, a quotient is cut toward zero.
    "/": lambda left, right: abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1),
    "%": lambda left, right: abs(left) % abs(right) * (-1 if left < 0 else 1),
}
_FILE_TESTS: dict[str, Callable[[str], bool]] = {
    **{"-e": os.path.exists, "-f": os.path.isfile, "-d": os.path.isdir, "-L": os.path.islink, "-h": os.path.islink},
    "-s": lambda path: os.path.exists(path) and os.path.getsize(path) > 0,
    "-r": lambda path: os.access(path, os.R_OK),
    "-w": lambda path: os.access(path, os.W_OK),
    "-x": lambda path: os.access(path, os.X_OK),
}
_TEXT_TESTS = {"=": operator.eq, "==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt}
_NUMBER_TESTS = {f"-{name}": getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")}
_BINARY_TESTS = {*_TEXT_TESTS, *_NUMBER_TESTS, "-nt", "-ot", "-ef"}
# The most words in one test, which bounds the depth of its recursion.
_MOST_TEST_WORDS = 200
_CSH_INTEGER = re.compile("[-+]?[0-9]{1,19}")
_OCTAL = re.compile("[-+]?0[0-7]+")
_SH_INTEGER = re.compile("[-+]?(?:0[0-7]{0,22}|[1-9][0-9]{0,18}|0[xX][0-9a-fA-F]{1,16})")


def integer(value: str | int, is_csh: bool, place: Place) -> int:
    """sh reads a leading 0 as octal, and 0x as hexadecimal. Nothing at all is 0."""
    if isinstance(value, int):
        return value
    text = value.strip() or "0"
    if not (_CSH_INTEGER if is_csh else _SH_INTEGER).fullmatch(text):
        hint = "; a leading 0 makes it octal" if re.fullmatch("0[0-9]+", text) else ""
        raise BadValue(f"{text[:40]!r} is not a whole number{hint}", place)
    return int(text, 10 if is_csh else 8 if _OCTAL.fullmatch(text) else 0)


def calculate(left: int, sign: str, right: int, place: Place) -> int:
    """In 64 bits, as the shells do."""
    if (sign in "/%" and not right) or sign not in _ARITHMETIC:
        raise BadValue("this divides by zero" if sign in _ARITHMETIC else f"{sign} needs a pattern after it", place)
    return (_ARITHMETIC[sign](left, right) + 2**63) % 2**64 - 2**63


def prefixed(sign: str, value: int) -> int:
    return {"!": int(not value), "~": ~value, "-": -value, "+": value}[sign]


def file_test(flag: str, path: str, is_csh: bool = False) -> bool:
    if is_csh and flag == "-z":
        return os.path.exists(path) and not os.path.getsize(path)
    return _FILE_TESTS["-L" if flag == "-l" else flag](path)


def test(words: list[str], path_of: Callable[[str], str]) -> bool:
    """As POSIX has it: up to four words go by their number, so that an operand may look like an operator."""
    count = len(words)
    if count <= 1:
        return any(words)
    if count == 3 and words[1] in _BINARY_TESTS:
        return _compare(words[0], words[1], words[2], path_of)
    if count == 2 and words[0] in ("-z", "-n"):
        return (words[1] == "") == (words[0] == "-z")
    if count == 2 and words[0] in _FILE_TESTS:
        return file_test(words[0], path_of(words[1]))
    if count > _MOST_TEST_WORDS:
        raise UsageError(f"it has more than the limit of {_MOST_TEST_WORDS} words")
    if words[0] == "!" and (count == 2 or (count <= 4 and words[1] not in ("-a", "-o"))):
        return not test(words[1:], path_of)
    for joint, combine in (("-o", any), ("-a", all)):
        if at := _joint(words, joint):
            return combine([test(words[:at], path_of), test(words[at + 1 :], path_of)])
    if words[0] == "!":
        return not test(words[1:], path_of)
    if (words[0], words[-1]) == ("(", ")"):
        return test(words[1:-1], path_of)
    raise UsageError(f"{' '.join(words)[:80]!r} is no test; quote a variable that may be empty")


def _joint(words: list[str], joint: str) -> int:
    """The place of the first -a or -o that is outside parentheses and no operand, or 0."""
    depth = 0
    for at, word in enumerate(words[:-1]):
        is_operand = words[at + 1] in _BINARY_TESTS or (
            at > 0 and words[at - 1] in {*_BINARY_TESTS, *_FILE_TESTS, "-z", "-n"}
        )
        if not is_operand:
            depth += (word == "(") - (word == ")")
            if word == joint and not depth:
                return at
    return 0


def _compare(left: str, sign: str, right: str, path_of: Callable[[str], str]) -> bool:
    if sign in _TEXT_TESTS:
        return _TEXT_TESTS[sign](left, right)
    if sign in _NUMBER_TESTS:
        for text in (left, right):
            if not re.fullmatch(r"\s*[-+]?[0-9]{1,19}\s*", text):
                raise UsageError(f"{text[:40]!r} is not a whole number")
        return _NUMBER_TESTS[sign](int(left), int(right))
    paths = [path_of(left), path_of(right)][:: -1 if sign == "-ot" else 1]
    if not all(map(os.path.exists, paths)):
        return sign != "-ef" and os.path.exists(paths[0])
    return os.path.samefile(*paths) if sign == "-ef" else os.stat(paths[0]).st_mtime_ns > os.stat(paths[1]).st_mtime_ns
