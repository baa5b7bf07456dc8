"""Where each header word lies. Offsets count from 0; types are numpy's, without a byte order."""

from typing import NamedTuple

# The StaCor of a dead trace.
DEAD = 30000
# A count of samples above this is junk.
MAX_SAMPLES = 2**22
# Of a trace.
USP_HEADER_BYTES = 256
SEGY_HEADER_BYTES = 240
# The start of a trace header that is the same in SEG-Y and SU.
SHARED_BYTES = 180
FORMAT_NAMES = {"usp": "USP", "segy": "SEG-Y", "su": "SU", "seg2": "SEG-2", "segd": "SEG-D"}


class Word(NamedTuple):
    """`scalar` is the offset of the power of ten that SEG-Y applies to the word. `wider` is its twin in
    trace header extension 1, which holds the value wherever it is not zero. A `swapped` word is in the other
    byte order than its header. `fraction` is the offset of the thousandths that a whole USP word lacks."""

    offset: int
    type: str
    scalar: int | None = None
    wider: "Word | None" = None
    swapped: bool = False
    fraction: int | None = None

    @property
    def spelling(self) -> str:
        """As --header takes it."""
        return f"{self.offset + 1}:{self.type}{':swapped' * self.swapped}"

    @property
    def size(self) -> int:
        return int(self.type[-1])


def _run(offset: int, type: str, names: str) -> dict[str, Word]:
    """Words of one type that follow each other."""
    return {name: Word(offset + index * int(type[1:]), type) for index, name in enumerate(names.split())}


USP_TRACE = {
    **_run(0, "i2", "SGRNum SGRAmp"),
    **_run(4, "i4", "SGRDat"),
    **_run(8, "i2", "FlReFN FlStNm PREPIn InStUn InStAp PREPRc RcStUn RcStAp ToStAp ToTmAA ToStUn ToTmAU"),
    **_run(32, "i2", "SrComp RcComp SrStat RcStat TrHdID SrRcAz"),
    **_run(44, "i4", "SrPtXC SrPtYC RcPtXC RcPtYC SrRcMX SrRcMY CDPBCX CDPBCY InTrCn"),
    **_run(80, "i2", "FlDtEl MulSkw PerSPO InlSPO TiLiI1 TiLiI2 TiLiI3 TiLiI4 TiLiI5 TiLiI6"),
    **_run(100, "i2", " ".join(f"TVPT{pair:02} TVPV{pair:02}" for pair in range(1, 21))),
    **_run(180, "i2", "RedVel RedTim VPick1 VPick2 LRcCDP CabDep WDepDP DPOPer ShtDep UphlTm"),
    **_run(200, "i4", "DpPtLt DpPtLn"),
    **_run(208, "i2", "FoldNm RecNum TrcNum SrcPnt SrcLoc PrRcNm PrTrNm SrPtEl"),
    **_run(224, "i4", "SrPrLt SrPrLn"),
    **_run(232, "i2", "DstUsg RecInd DstSgn GrpElv LinInd DphInd DePtEl RfSrEl StaCor DatShf SoPtNm"),
    **_run(254, "u1", "SoPtAl SoPtBi"),
}

# USP's lengths are whole, which will not do for geophones 25 cm apart. Where a trace has no velocity picks, its last
# pairs of words for those hold a mark, and then what each of these words lacks, in thousandths.
_FINE_WORDS = ("SrPtXC", "SrPtYC", "RcPtXC", "RcPtYC", "CDPBCX", "CDPBCY", "SrPtEl", "GrpElv", "ShtDep", "RfSrEl")
USP_FRACTIONS = slice(USP_TRACE["TVPV15"].offset, USP_TRACE["RedVel"].offset)
FRACTIONS_MARK = 0x4652
USP_TRACE |= {
    name: USP_TRACE[name]._replace(fraction=USP_FRACTIONS.start + 2 * place)
    for place, name in enumerate(_FINE_WORDS, 1)
}

USP_LINE = {
    **_run(48, "i4", "NumTrc NumRec SmpInt NumSmp"),
    **_run(64, "i2", "Format IndAdj OpGrFl"),
    **_run(74, "i2", "CDPFld"),
    **_run(80, "i4", "Dy1000"),
    **_run(104, "i4", "AERcPr"),
    **_run(108, "i2", "OrNTRC OrNREC"),
    **_run(112, "f4", "MutVel"),
    **_run(116, "i2", "ZDMuTm IntInc"),
    **_run(120, "i4", "RefVel"),
    **_run(136, "i2", "AnglSt AngInc UnitFl"),
    **_run(152, "i4", "Dx1000 Dz1000"),
    **_run(160, "f4", "TmMsFS"),
    **_run(164, "i4", "NTrLnS"),
    **_run(168, "i2", "PltDir LgRfEl MnLnIn MxLnIn MnDpIn MxDpIn"),
    **_run(180, "f4", "ILClIn CLClIn"),
    **_run(188, "i2", "ReSpFm VlFnRF"),
    **_run(204, "i2", "MutFlg"),
    **_run(208, "i2", "SpBiFl"),
    **_run(224, "f4", "NmSpMi"),
    **_run(600, "i2", "MinVel MaxVel"),
    **_run(626, "i2", "NumCmp"),
    **_run(680, "i2", "OrNSMP"),
    **_run(696, "f4", "UnitSc SmpFlt"),
}

# The offsets of SEG-Y's scalars.
ELEVATION_SCALAR = 68
COORDINATE_SCALAR = 70
TIME_SCALAR = 214
TRACE_CODE = Word(28, "i2")
COORDINATE_UNITS = Word(88, "i2")
# The trace codes of depth data, in SEG-Y revision 2 and in SU.
DEPTH_CODE = 25
SU_DEPTH_CODE = 130
# Revision 2 adds this to the code of a trace that was interpolated.
INTERPOLATED = 2**14
# Seismic Unix's own codes: what its programs have made of traces, which of that is spectra, and the bytes in a sample
# of its packed traces.
SU_DERIVED_CODES = (*range(109, 120), *range(121, 128))
SU_SPECTRUM_CODES = (110, 111, 112, 114, 116, 117, 118, 119, 121, 122, 126)
SU_PACKED_BYTES = {201: 1, 202: 2}
WEIGHT = Word(168, "i2")
SOURCE_DATUM = Word(56, "i4", ELEVATION_SCALAR)
REPLACEMENT_VELOCITY = Word(92, "i2")
MUTE_END = Word(112, "i2", TIME_SCALAR)
# Of vibroseis records: whether they are correlated; and the sweep's two frequencies, length, kind and two tapers.
CORRELATED = Word(124, "i2")
SWEEP_WORDS = [Word(offset, "i2") for offset in range(126, 138, 2)]
BINARY_SWEEP_WORDS = [Word(offset, "i2") for offset in (32, 34, 36, 38, 42, 44)]
# The words that share each scalar.
SCALED_WORDS = {
    ELEVATION_SCALAR: [Word(offset, "i4", ELEVATION_SCALAR) for offset in range(40, 68, 4)],
    COORDINATE_SCALAR: [Word(offset, "i4", COORDINATE_SCALAR) for offset in (72, 76, 80, 84, 180, 184)],
}
# RcComp's values. Those that USP lacks are SEG-Y's trace codes.
PRESSURE = 11
ROTATED_VERTICAL = 15
COMPONENTS = {"vertical": 3, "inline": 2, "crossline": 1, "pressure": PRESSURE, "radial": 17, "transverse": 16}
USP_AUXILIARY_MARK = USP_TRACE["TiLiI6"]
AUXILIARY_MARK = 0x4158
DELAY = Word(108, "i2")
SAMPLE_COUNT = Word(114, "u2")
SAMPLE_INTERVAL = Word(116, "u2")
TIME_WORDS = [Word(offset, "i2") for offset in range(94, 114, 2)]
ENSEMBLE_NUMBER = Word(20, "i4")
VERTICAL_STACK = Word(30, "i2")
# Where station numbers go. SEG-Y has no word for a receiver's, so it takes that of the group at the roll switch.
STATION_WORDS = {"SoPtNm": Word(16, "i4"), "RecInd": Word(170, "i2")}
# Where SU data that has our grid keeps LinInd.
GRID_LINE = Word(238, "i2")
SU_D1, SU_F1, SU_D2, SU_F2 = (Word(offset, "f4") for offset in range(180, 196, 4))

SU_TRACE = {
    "PrRcNm": Word(8, "i4"),
    "PrTrNm": Word(12, "i4"),
    "DphInd": ENSEMBLE_NUMBER,
    "RcComp": TRACE_CODE,
    "FoldNm": Word(32, "i2"),
    "DstSgn": Word(36, "i4"),
    "GrpElv": Word(40, "i4", ELEVATION_SCALAR),
    "SrPtEl": Word(44, "i4", ELEVATION_SCALAR),
    "ShtDep": Word(48, "i4", ELEVATION_SCALAR),
    "RfSrEl": Word(52, "i4", ELEVATION_SCALAR),
    "WDepDP": Word(60, "i4", ELEVATION_SCALAR),
    "SrPtXC": Word(72, "i4", COORDINATE_SCALAR),
    "SrPtYC": Word(76, "i4", COORDINATE_SCALAR),
    "RcPtXC": Word(80, "i4", COORDINATE_SCALAR),
    "RcPtYC": Word(84, "i4", COORDINATE_SCALAR),
    "UphlTm": Word(94, "i2"),
    "InStAp": Word(98, "i2"),
    "RcStAp": Word(100, "i2"),
    "StaCor": Word(102, "i2"),
}

SEGY_TRACE = {
    **{name: word._replace(scalar=TIME_SCALAR) if word in TIME_WORDS else word for name, word in SU_TRACE.items()},
    "CDPBCX": Word(180, "i4", COORDINATE_SCALAR),
    "CDPBCY": Word(184, "i4", COORDINATE_SCALAR),
    "LinInd": Word(188, "i4"),
    "DphInd": Word(192, "i4"),
}

# Revision 2's trace header extension 1 follows the standard header. No scalar applies to its words.
EXTENSION_NAME = "SEG00001"
EXTENSION_SAMPLES = Word(376, "i4")
EXTENSION_INTERVAL = Word(384, "f8")
WIDER_WORDS = {
    Word(8, "i4"): Word(256, "i8"),
    ENSEMBLE_NUMBER: Word(264, "i8"),
    SOURCE_DATUM: Word(312, "f8"),
    **{
        SEGY_TRACE[name]: word
        for run in (
            (272, "GrpElv"),
            (288, "SrPtEl ShtDep RfSrEl"),
            (320, "WDepDP"),
            (336, "SrPtXC SrPtYC RcPtXC RcPtYC DstSgn"),
            (400, "CDPBCX CDPBCY"),
        )
        for name, word in _run(run[0], "f8", run[1]).items()
    },
}
# The values of byte 89.
COORDINATE_CODES = {"length": 1, "arcseconds": 2, "degrees": 3, "dms": 4}

TRACE_WORDS = {"usp": USP_TRACE, "segy": SEGY_TRACE, "su": SU_TRACE}

# Offsets within the 400 bytes of SEG-Y's binary header.
SEGY_BINARY = {
    "ensemble_traces": Word(12, "i2"),
    "auxiliary_traces": Word(14, "i2"),
    "interval": Word(16, "u2"),
    "samples": Word(20, "u2"),
    "format": Word(24, "i2"),
    "fold": Word(26, "i2"),
    "sorting": Word(28, "i2"),
    "correlated": Word(48, "i2"),
    "units": Word(54, "i2"),
    "long_samples": Word(68, "i4"),
    "fine_interval": Word(72, "f8"),
    "byte_order": Word(96, "i4"),
    "major": Word(300, "u1"),
    "minor": Word(301, "u1"),
    "fixed_length": Word(302, "i2"),
    "text_headers": Word(304, "i2"),
    "extra_headers": Word(306, "i4"),
    "traces": Word(312, "u8"),
    "first_trace": Word(320, "u8"),
    "trailers": Word(328, "i4"),
}

BYTE_ORDER_MARK = 0x01020304
# The sorting code of a stack.
STACKED = 4

SEGY_SAMPLE_TYPES = {
    **{1: "ibm4", 2: "i4", 3: "i2", 4: "gain4", 5: "f4", 6: "f8", 7: "i3", 8: "i1"},
    **{9: "i8", 10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"},
}
USP_SAMPLE_TYPES = {1: "i2", 2: "i4", 3: "f4"}

# What a change of byte order reverses, as (first byte, end, size of each word). Other bytes are text or unknown.
_SHARED_RUNS = [(0, 28, 4), (28, 36, 2), (36, 68, 4), (68, 72, 2), (72, 88, 4), (88, 180, 2)]
WORD_RUNS = {
    "usp": [(word.offset, word.offset + word.size, word.size) for word in USP_TRACE.values()],
    "segy": [
        *_SHARED_RUNS,
        *[(180, 200, 4), (200, 204, 2), (204, 208, 4), (208, 224, 2), (224, 228, 4), (228, 232, 2)],
    ],
    "su": [*_SHARED_RUNS, (180, 208, 4), (208, 240, 2)],
    "usp line": [
        *[(word.offset, word.offset + word.size, word.size) for word in USP_LINE.values() if word.offset < 600],
        *[(84, 100, 2), (124, 136, 2), (142, 152, 2)],
        # The original tools treat this stretch as 16-bit words, so a float there has its high half first.
        (600, 1004, 2),
    ],
    "segy binary": [
        *[(0, 12, 4), (12, 60, 2), (60, 72, 4), (72, 88, 8), (88, 100, 4)],
        *[(302, 306, 2), (306, 310, 4), (310, 312, 2), (312, 328, 8), (328, 332, 4)],
    ],
}


def code_of(sample_type: str) -> int:
    return next(code for code, kind in SEGY_SAMPLE_TYPES.items() if kind == sample_type)


def listed_formats(conjunction: str) -> str:
    *others, last = FORMAT_NAMES.values()
    return f"{', '.join(others)} {conjunction} {last}"
