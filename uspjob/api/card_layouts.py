"""The cards, as objects: `cards=[Filt(f3=45, f4=60), Angles(1, beamwidth=20)]`."""

from uspjob.programs.cmpbin import Grid
from uspjob.programs.piestkt import Angles, Filt, Gscl, Pies
from uspjob.programs.trgeom import Record, Spread
from uspjob.programs.trmute import Mute
from uspjob.seismic.velocities.velocity_cards import Vels

__all__ = ["Angles", "Filt", "Grid", "Gscl", "Mute", "Pies", "Record", "Spread", "Vels"]
