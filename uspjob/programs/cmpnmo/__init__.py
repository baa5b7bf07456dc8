"""cmpnmo: normal moveout correction. Reads DstSgn, the coordinates, LinInd and DphInd. Changes only samples."""

from uspjob.parameters import not_negative, option, switch
from uspjob.running import Program
from uspjob.running.flags.cards import TableParameters, embedded_cards, wavelet_stretch_flag


class Cmpnmo(TableParameters):
    cards: str | None = embedded_cards(__name__)
    stretch: float = option("--stretch", not_negative, "PERCENT", "mute what is stretched more; 0 mutes nothing", 50.0)
    wavelet_stretch: float | None = wavelet_stretch_flag()
    inverse: bool = switch("--inverse", "put the moveout back")


PROGRAM = Program(__name__, "Corrects traces for normal moveout, in whatever order they come.", Cmpnmo)
