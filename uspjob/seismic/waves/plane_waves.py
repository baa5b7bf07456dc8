"""Common-angle sections: one record for each angle, whose ray parameter is sin(angle) / RefVel."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import Contents, LineHeader, depth_words
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE
from uspjob.seismic.survey.sections import Stations, section_stations


def ray_parameters(angles: Array, reference_velocity: float) -> Array:
    return np.sin(np.radians(angles)) / reference_velocity


def record_angle(line: LineHeader, record: int, first_trace: Block) -> float:
    """`record` counts from 1. Where another tool has dropped records, those that are left still have their numbers."""
    number = int(first_trace.integers("PrRcNm")[0])
    by_number, by_place = (line.get("AnglSt") + (each - 1) * line.get("AngInc") for each in (number, record))
    is_numbered = line.get("RefVel") > 0 and number > 0 and round(by_number) == first_trace.word("DstSgn")[0]
    return float(by_number if is_numbered else by_place)


def stations_in(line: LineHeader, record: Block, spacing: float = 0) -> Stations:
    """Of one record, with that `spacing` if the line header has none. Sections that keep the true surface have a
    replacement velocity, which holds between that and their flat datum."""
    stations = section_stations(record, max(line.get("Dx1000"), 0) / 1000 or spacing)
    if not (line.get("RepVel") and stations.line):
        return stations
    return stations._replace(line=stations.line._replace(ground=np.stack([stations.positions, record.word("GrpElv")])))


def flat_datum_of(stations: Stations) -> float | None:
    """Of sections that keep the true surface."""
    track = stations.line
    return None if not track or track.ground is None or track.datum is None else float(track.datum[1].max())


def angle_line(input_line: LineHeader, stations: Stations, records: int, **words: float) -> LineHeader:
    """A new line header, which keeps only the history, the unit and the angles of the input's, and the replacement
    velocity over a true surface."""
    if (datum := flat_datum_of(stations)) is None:
        input_line = input_line.without("RepVel")
    else:
        input_line = input_line.on_datum(datum)
    names = ("UnitFl", "AnglSt", "AngInc", "RefVel", "RepVel")
    kept = {name: input_line.words[name] for name in names if name in input_line.words}
    shape = {"NumRec": records, "NumTrc": stations.number, "Dx1000": round(stations.spacing * 1000)}
    contents = input_line.contents and Contents(datum=input_line.contents.datum)
    return LineHeader(
        {**kept, **shape, **words}, input_line.history, doubts_feet=input_line.doubts_feet, contents=contents
    )


def model_line(input_line: LineHeader, stations: Stations, samples: int, dz: float) -> LineHeader:
    return angle_line(
        input_line.without("AnglSt", "AngInc", "RefVel"), stations, 1, NumSmp=samples, **depth_words(dz, 0)
    )


def angle_block(line: LineHeader, stations: Stations, record: int, first: int, values: Array, angle: float) -> Block:
    """Traces of a record from `first` on; both count from 0. Source and receiver stand at the trace's position."""
    traces = np.arange(first, first + len(values))
    layout = Layout("usp", ">", values.shape[1])
    number = round((angle - line.get("AnglSt")) / line.get("AngInc")) + 1 if line.get("AngInc") else 1
    constants = {"RecNum": record + 1, "PrRcNm": number, "DstSgn": round(angle), "DstUsg": abs(round(angle))}
    words = {name: np.full(len(traces), value) for name, value in constants.items()}
    words |= dict.fromkeys(("TrcNum", "PrTrNm", "DphInd"), traces + 1)
    if stations.line:
        x, y = stations.line.points(stations.first + stations.spacing * traces).round(3).T
        for x_word, y_word in (SOURCE, RECEIVER, CENTRE):
            words |= {x_word: x, y_word: y}
        if stations.line.datum is not None:
            words["RfSrEl"] = np.interp(stations.first + stations.spacing * traces, *stations.line.datum)
        if stations.line.ground is not None:
            words["GrpElv"] = np.interp(stations.first + stations.spacing * traces, *stations.line.ground)
    headers = np.zeros((len(traces), layout.header_bytes), np.uint8)
    return Block(layout, record * stations.number + first, headers, values, words)
