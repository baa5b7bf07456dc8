"""Plain readers and writers that share no code or tables with the product."""

import struct
from pathlib import Path
from types import SimpleNamespace

import numpy as np

DEAD = 30000


def _table(text):
    return {name: (int(offset), code) for name, offset, code in (entry.split(":") for entry in text.split())}


LINE = _table(
    """NumTrc:48:i NumRec:52:i SmpInt:56:i NumSmp:60:i Format:64:h AnglSt:136:h AngInc:138:h UnitFl:140:h
    Dx1000:152:i Dz1000:156:i TmMsFS:160:f MnLnIn:172:h MxLnIn:174:h MnDpIn:176:h MxDpIn:178:h ILClIn:180:f
    CLClIn:184:f NumCmp:626:h HlhEnt:1000:h HlhByt:1002:h"""
)
TRACE = _table(
    """SGRDat:4:i ToStUn:28:h ToTmAU:30:h SrComp:32:h RcComp:34:h SrPtXC:44:i SrPtYC:48:i RcPtXC:52:i RcPtYC:56:i
    CDPBCX:68:i CDPBCY:72:i ShtDep:196:h FoldNm:208:h RecNum:210:h TrcNum:212:h PrRcNm:218:h PrTrNm:220:h
    SrPtEl:222:h DstUsg:232:h DstSgn:236:h GrpElv:238:h LinInd:240:h DphInd:242:h StaCor:248:h"""
)


def _fill(rows, order, offset, code, values):
    rows[:, offset : offset + struct.calcsize(code)].view(order + code)[:, 0] = values


def usp_line_bytes(line, order=">", history=(), green=True):
    header = bytearray(1004)
    entries = b"".join(struct.pack(order + "h", len(entry)) + entry for entry in history)
    words = {"SmpInt": 4, "Format": 3, "HlhEnt": len(history), "HlhByt": 4 + len(entries), **line}
    unit = struct.pack(">f", words.pop("UnitSc", 0))
    header[696:700] = unit if order == ">" else unit[1::-1] + unit[:1:-1]
    for name, value in words.items():
        struct.pack_into(order + LINE[name][1], header, LINE[name][0], value)
    return struct.pack(order + "i", len(header) + len(entries)) * green + header + entries


def usp_trace_bytes(traces, headers, order=">", code="f", green=True, padding=0):
    rows = np.zeros((len(traces), 256), np.uint8)
    for name, values in headers.items():
        _fill(rows, order, *TRACE[name], np.ravel(values))
    body = np.hstack([rows, traces.astype(order + code).view(np.uint8), np.zeros((len(traces), padding), np.uint8)])
    lead = np.frombuffer(struct.pack(order + "i", body.shape[1]) * green, np.uint8)
    return np.hstack([np.tile(lead, (len(traces), 1)), body]).tobytes()


def write_usp(path, samples, headers=None, line=None, order=">", history=(), green=True, padding=0):
    """`samples` is (records, traces, samples), or (traces, samples) for one record."""
    records, traces, length = (1, 1, *np.shape(samples))[-3:]
    line = {"NumRec": records, "NumTrc": traces, "NumSmp": length, **(line or {})}
    code = {1: "h", 2: "i"}.get(line.get("Format"), "f")
    flat = np.ascontiguousarray(samples).reshape(records * traces, length)
    body = usp_trace_bytes(flat, headers or {}, order, code, green, padding)
    Path(path).write_bytes(usp_line_bytes(line, order, history, green) + body)
    return str(path)


def read_usp(source):
    content = source if isinstance(source, bytes) else Path(source).read_bytes()
    order = ">" if content[:2] == b"\0\0" else "<"
    (length,) = struct.unpack_from(order + "i", content)
    header = content[4 : 4 + length]
    line = {name: struct.unpack_from(order + code, header, offset)[0] for name, (offset, code) in LINE.items()}
    assert length == 1000 + line["HlhByt"] and line["Format"] == 3
    history, at = [], 1004
    for _ in range(line["HlhEnt"]):
        (size,) = struct.unpack_from(order + "h", header, at)
        history.append(header[at + 2 : at + 2 + size].decode())
        at += 2 + size
    assert at == length
    rows = np.frombuffer(content, np.uint8, offset=4 + length).reshape(-1, 260 + 4 * line["NumSmp"])
    assert (rows[:, :4].view(order + "i") == rows.shape[1] - 4).all()
    words = {
        name: rows[:, 4 + offset : 4 + offset + struct.calcsize(code)].view(order + code)[:, 0].astype(int)
        for name, (offset, code) in TRACE.items()
    }
    samples = rows[:, 260:].view(order + "f").astype(np.float32)
    return SimpleNamespace(
        order=order, line=line, line_bytes=header, history=history, rows=rows[:, 4:260], words=words, samples=samples
    )


def ibm_words(values):
    fraction, exponent = np.frexp(np.abs(np.asarray(values, np.float64)))
    sixteens = -(-exponent // 4)
    mantissa = np.ldexp(fraction, 24 + exponent - 4 * sixteens).astype(np.uint32)
    words = (sixteens + 64).astype(np.uint32) << 24 | mantissa | (np.asarray(values) < 0).astype(np.uint32) << 31
    return np.where(mantissa, words, 0).astype(np.uint32)


def _stored(samples, order, code):
    if code in (7, 15):
        quads = samples.astype(">i4").view(np.uint8).reshape(*samples.shape, 4)[..., 1:]
        return (quads if order == ">" else quads[..., ::-1]).reshape(len(samples), -1)
    kinds = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
    return (ibm_words(samples) if code == 1 else samples).astype(order + kinds[code]).view(np.uint8)


def su_bytes(samples, words=None, order="<", code=5, extra_headers=0):
    """`words` maps (byte from 1, struct code) to values."""
    rows = np.zeros((len(samples), 240 * (1 + extra_headers)), np.uint8)
    usual = {(29, "h"): 1, (115, "H"): samples.shape[1] % 65536, (117, "H"): 4000}
    for (byte, kind), values in {**usual, **(words or {})}.items():
        _fill(rows, order, byte - 1, kind, np.ravel(values))
    return np.hstack([rows, _stored(np.ascontiguousarray(samples), order, code)]).tobytes()


def text_header(text="C 1 A TEST SURVEY", encoding="cp037"):
    return text.ljust(3200).encode(encoding)


def segy_file_header(samples, binary=None, order=">", code=5, text=None):
    header = bytearray((text or text_header()) + bytes(400))
    usual = {(3217, "H"): 4000, (3221, "H"): samples % 65536, (3225, "h"): code, (3501, "B"): 1}
    for (byte, kind), value in {**usual, **(binary or {})}.items():
        struct.pack_into(order + kind, header, byte - 1, value)
    return bytes(header)


def write_segy(path, samples, words=None, binary=None, order=">", code=5, text=None, extended=b"", extra_headers=0):
    header = segy_file_header(samples.shape[1], binary, order, code, text)
    Path(path).write_bytes(header + extended + su_bytes(samples, words, order, code, extra_headers))
    return str(path)


def write_su(path, samples, words=None, order="<"):
    Path(path).write_bytes(su_bytes(samples, words, order))
    return str(path)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)
