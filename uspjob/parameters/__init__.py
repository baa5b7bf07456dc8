"""How a flag is declared, parsed, checked and shown in the help. A program needs only the names listed here."""

from uspjob.parameters.flags import option, switch
from uspjob.parameters.values import card_file, count, data_set, not_negative, number, one_of, path, picture, positive

__all__ = [
    "card_file",
    "count",
    "data_set",
    "not_negative",
    "number",
    "one_of",
    "option",
    "path",
    "picture",
    "positive",
    "switch",
]
