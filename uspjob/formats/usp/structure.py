"""The parts of a USP line header that are not named words."""

import re

from uspjob.formats.traces.line import EXTRA_WORDS, FRACTIONAL_WORDS
from uspjob.formats.words.tables import Word

# The word before each record of a file, which has its length.
GREEN_BYTES = 4
# The line header without its history.
FIXED_BYTES = 1004
GREEN = Word(0, "i4")
HISTORY_ENTRIES = Word(1000, "u2")
HISTORY_BYTES = Word(1002, "u2")
# A word that has a fraction is left 0, and a history entry of this form holds it. So it does a word that USP lacks.
FRACTION = re.compile(rb"USPJOB (%s)=(-?\d+(?:\.\d+)?(?:e-\d+)?)" % "|".join(FRACTIONAL_WORDS + EXTRA_WORDS).encode())
# UnitFl is 0 for feet, and also in a header that was never filled in. This history entry says that feet are meant.
FEET_ENTRY = b"USPJOB UnitFl=0 means feet"
# On a pipe, this one gives the number of traces to come, where NumTrc times NumRec does not. It repeats that product,
# and so lapses when another tool passes the history on under new counts.
DUE_FORM = b"USPJOB %d traces follow, of %d"
DUE_ENTRY = re.compile(DUE_FORM.replace(b"%d", rb"(\d{1,19})"))
