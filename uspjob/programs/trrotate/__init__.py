"""trrotate: turn the horizontal components to radial and transverse. Reads the coordinates. Changes RcComp, StaCor."""

from uspjob.parameters import number, one_of, option
from uspjob.running import Program, printout_flag
from uspjob.running.flags.ground import GroundParameters


def _order(text: str) -> str:
    names = [
        one_of("vertical", "inline", "crossline", "pressure", z="vertical", x="inline", y="crossline", p="pressure")(
            each
        )
        for each in text.split(",")
    ]
    if len(set(names)) < len(names) or not {"inline", "crossline"} <= set(names):
        raise ValueError("it must name each component once, and inline and crossline among them")
    return ",".join(names)


class Trrotate(GroundParameters):
    bearing: float | None = option(
        "--bearing",
        number,
        "DEGREES",
        "that of the inline component, clockwise from +Y",
        otherwise="the receiver lines'",
    )
    crossline: str = option(
        "--crossline",
        one_of("right", "left"),
        "right|left",
        "where that component points, seen along the inline",
        "right",
    )
    order: str | None = option(
        "--order", _order, "NAME,NAME,...", "the components as each receiver's traces come", otherwise="RcComp says"
    )
    printout: str | None = printout_flag()


PROGRAM = Program(__name__, "Turns the horizontal components of each receiver to radial and transverse.", Trrotate)
