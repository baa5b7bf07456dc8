"""Numbers as Fortran reads them, on cards and in flags."""

import math
import re

NUMBER = re.compile(r"[+-]?([0-9]++\.?[0-9]*+|\.[0-9]++)([EeDd][+-]?[0-9]++)?")


def fortran_number(text: str, kind: type = float) -> float:
    """Raises ValueError with the cause."""
    if re.fullmatch(r"[+-]?[0-9]*+,[0-9]++([EeDd][+-]?[0-9]+)?", text):
        raise ValueError(f"{text} has a decimal comma or a thousands separator; write a point for decimals only")
    if not NUMBER.fullmatch(text):
        raise ValueError(f"{text[:40]!r} is not a number")
    number = float(text.upper().replace("D", "E"))
    if not math.isfinite(number) or (kind is int and abs(number) >= 2**31):
        raise ValueError(f"{text[:40]} is too large")
    if kind is int and not number.is_integer():
        raise ValueError(f"{text} is not a whole number")
    return kind(number)
