"""cmpsignal: measure where a stack is signal. Reads the coordinates, LinInd, DphInd and DstSgn. Writes new headers."""

from uspjob.parameters import not_negative, option
from uspjob.running import Program, printout_flag
from uspjob.running.clashes import SIGNAL
from uspjob.running.flags.cards import TableParameters, embedded_cards, wavelet_stretch_flag


class Cmpsignal(TableParameters):
    MAKES = SIGNAL

    cards: str | None = embedded_cards(__name__)
    stretch: float = option("--stretch", not_negative, "PERCENT", "mute what is stretched more, as the stack did", 50.0)
    wavelet_stretch: float | None = wavelet_stretch_flag()
    printout: str | None = printout_flag()


PROGRAM = Program(__name__, "Measures where a stack is signal, from 0 for noise to 1, on the stack's grid.", Cmpsignal)
