"""How a flag is declared, parsed, checked and shown in the help. A program needs only the names listed here."""

from uspjob.parameters.flags import option, switch
from uspjob.parameters.values import (
    AUTO,
    Span,
    card_file,
    count,
    data_set,
    not_negative,
    number,
    one_of,
    or_auto,
    path,
    picture,
    positive,
    span,
    speed,
    table,
)

__all__ = [
    "AUTO",
    "Span",
    "card_file",
    "count",
    "data_set",
    "not_negative",
    "number",
    "one_of",
    "option",
    "or_auto",
    "path",
    "picture",
    "positive",
    "span",
    "speed",
    "switch",
    "table",
]
