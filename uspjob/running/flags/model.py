"""The flags of the programs that read a velocity model."""

import re
from typing import TYPE_CHECKING, Any

from uspjob.parameters import count, data_set, extent, level, limited, number, option, table_or_model
from uspjob.parameters.flags import Flags
from uspjob.running import Parameters

if TYPE_CHECKING:
    from uspjob.engine.reading import Reader
    from uspjob.formats.reading.sources import Source
    from uspjob.seismic.velocities.model_files import Model
    from uspjob.seismic.velocities.velocity_cards import Vels


class Shape(tuple[int, int]):
    def __str__(self) -> str:
        return "{}x{}".format(*self)


def _shape(text: str) -> Shape:
    if len(sizes := re.split("[xX:]", text)) != 2:
        raise ValueError(f"{text[:40]!r} is not NXxNZ, such as 384x122")
    return Shape((count(sizes[0]), count(sizes[1])))


def ground_flag(use: str) -> Any:
    return option("--ground", data_set, "MODEL", f"the model that trstatic has had from shottomo, {use}", role="reads")


class ModelFlags(Flags):
    velocity: "str | Source | list[Vels] | None" = option(
        "-VT", data_set, "FILE", "interval velocities in depth: one record, or one trace", role="reads"
    )
    velocity_dx: float | None = option(
        "--velocity-dx", extent, "LENGTH", "the velocity's trace spacing", otherwise="from its headers"
    )
    velocity_dz: float | None = option(
        "--velocity-dz", extent, "LENGTH", "the velocity's depth step", otherwise="from its headers"
    )
    velocity_x0: float | None = option(
        "--velocity-x0",
        limited(number, 2**31),
        "X",
        "the x coordinate of the velocity's first trace",
        otherwise="from its headers",
    )
    velocity_z0: float | None = option(
        "--velocity-z0", level, "DEPTH", "the depth of the velocity's first sample", otherwise="from its headers"
    )
    velocity_shape: Shape | None = option(
        "--velocity-shape", _shape, "NXxNZ", "the velocity is raw float32: NX traces of NZ samples", parts=":"
    )

    def model(self, reader: "Reader", shot_interval: float = 0, datum: float | None = None) -> "Model":
        """With what the flags say in place of its headers. See `read_model` for the others."""
        from uspjob.seismic.velocities.model_files import read_model

        assert not isinstance(self.velocity, list)
        model = read_model(self.velocity or "", self.velocity_shape, reader, shot_interval, datum)
        if self.velocity_x0 is not None:
            model = model._replace(first_x=self.velocity_x0, points=None, dx=model.spacing)
        return model if self.velocity_z0 is None else model._replace(first_depth=self.velocity_z0)


class VelocityParameters(ModelFlags, Parameters):
    pass


class TableOrModelParameters(VelocityParameters):
    velocity: "str | Source | list[Vels] | None" = option(
        "-VT",
        table_or_model,
        "FILE",
        "a table of stacking velocities, or a model in depth",
        role="reads",
        required=True,
    )
