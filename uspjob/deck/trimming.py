"""${x#PATTERN} and ${x%PATTERN}, in a time that grows little faster than the length of the value."""

import bisect
import re
from fnmatch import fnmatchcase

# A star, or what matches one character.
_ATOM = re.compile(r"\[!?+\]?+[^\]]*+\]|.", re.DOTALL)


def trimmed(text: str, pattern: str, operator: str) -> str:
    """Less the shortest end that matches, or with a doubled operator the longest."""
    atoms = ["[[]" if atom == "[" else atom for atom in _ATOM.findall(pattern)]
    is_longest = len(operator) == 2
    if operator[0] == "#":
        return text[_matching_start(text, atoms, is_longest) :]
    return text[: len(text) - _matching_start(text[::-1], atoms[::-1], is_longest)]


def _matching_start(text: str, atoms: list[str], is_longest: bool) -> int:
    """Its length, or 0. With a star added, a pattern that fits some text fits more text too, so bisection finds it."""
    sizes = range(len(text) + 1)
    open_ended = "".join(atoms) + "*"
    shortest = bisect.bisect_left(sizes, True, key=lambda size: fnmatchcase(text[:size], open_ended))
    if shortest not in sizes:
        return 0
    if not (is_longest and "*" in atoms):
        return shortest
    # The last star takes all that lies before the last place where the rest of the pattern fits.
    rest = atoms[len(atoms) - atoms[::-1].index("*") :]
    anywhere = "".join(["*", *rest, "*"])
    too_late = bisect.bisect_left(sizes, True, key=lambda start: not fnmatchcase(text[start:], anywhere))
    return too_late - 1 + len(rest)
