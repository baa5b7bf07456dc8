"""The demo's land line as a crew would deliver it: records without places, and the surveyor's files."""

import numpy as np

from uspjob.dataset import DataSet

# The number of the station on which channel 1 lies.
_FIRST_STATION = 101
_SPS_HEADER = f"{'H00 SPS format version num.':32}SPS 2.1;\n{'H20 Description of grid units':32}metres;\n"


def as_recorded(line: DataSet) -> DataSet:
    numbers = {word: line.headers[word] for word in ("PrRcNm", "PrTrNm")}
    return DataSet(line.samples, numbers, line.line)


def surveyors_files(line: DataSet) -> dict[str, str]:
    """A table of the stations, and the same line in SPS. A channel keeps its station, and a shot stands on one."""
    words = line.headers
    stations = words["PrTrNm"] + _FIRST_STATION - 1
    firsts = np.unique(stations, return_index=True)[1]
    places = {stations[at]: [words[name][at] for name in ("RcPtXC", "RcPtYC", "GrpElv")] for at in firsts}
    records = [np.flatnonzero(words["PrRcNm"] == number) for number in np.unique(words["PrRcNm"])]
    shots = [stations[rows[words["DstSgn"][rows] == 0][0]] for rows in records]

    def point(letter: str, station: int) -> str:
        return "{}{:10.2f}{:10.2f}  1{:22}{:9.1f}{:10.1f}{:6.1f}\n".format(letter, 1, station, "", *places[station])

    relations = (
        f"X{1:6}{words['PrRcNm'][first]:8}11{1:10.2f}{shot:10.2f}1{words['PrTrNm'][first]:5}{words['PrTrNm'][last]:5}1"
        f"{1:10.2f}{stations[first]:10.2f}{stations[last]:10.2f}1\n"
        for shot, (first, *_, last) in zip(shots, records, strict=True)
    )
    table = ("{},{:.1f},{:.1f},{:.1f}\n".format(station, *place) for station, place in places.items())
    return {
        "stations.csv": "station,x (m),y (m),elevation (m)\n" + "".join(table),
        "line.sps": _SPS_HEADER + "".join(point("S", shot) for shot in shots),
        "line.rps": _SPS_HEADER + "".join(point("R", station) for station in places),
        "line.xps": _SPS_HEADER + "".join(relations),
    }
