"""pwmigrate's work: the angles are migrated in groups that fit the memory."""

import math
import os

import numpy as np

from uspjob import report
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.line import depth_words
from uspjob.pictures import canvas, panels, views
from uspjob.programs.pwmigrate import Pwmigrate
from uspjob.programs.pwmigrate.signal import signal_ends
from uspjob.seismic.velocities import placing
from uspjob.seismic.waves import plane_waves
from uspjob.seismic.waves.bands import band_ends, bands_of
from uspjob.seismic.waves.meshes import Wanted, plan_meshes
from uspjob.seismic.waves.migration import migrated, require_reach, sections_of

# The bytes of the images of the angles that are migrated together. More save transforms, and cost memory.
_GROUP_BYTES = 2**25
# The depth steps that a wavelength needs. The image's is half as long, and needs two.
_STEPS_A_WAVE = 4
# The gathers that --plot shows.
_GATHERS_DRAWN = 4


def run(parameters: Pwmigrate, source: Source, reader: Reader, output: Output) -> None:
    picture = canvas.open_picture(output, parameters.plot)
    tell = output.printout(parameters.printout)
    source = reader.records(reader.stored(source), placed=False)
    line = source.line
    angles, section = sections_of(source)
    model = parameters.model(reader, line.interval, plane_waves.flat_datum_of(section))
    placing.check_units(model, source.length_unit)
    meshes = plan_meshes(model, section, Wanted.by(parameters), tell, line.get("RepVel"))
    require_reach(source, meshes)
    earth = meshes.earth
    low, high = band_ends(source, reader, parameters.fmin, parameters.fmax, tell)
    if high > (held := float(np.median(model.values)) / (_STEPS_A_WAVE * earth.dz)):
        report.warn(f"a depth step of {earth.dz:g} aliases most of the image above {held:.0f} Hz; give a smaller --dz")
    samples = len(earth.times)
    line = plane_waves.angle_line(line, meshes.image, len(angles), NumSmp=samples, **depth_words(earth.dz, 0))
    tell(f"{len(angles)} angles of {meshes.image.number} traces, every {meshes.image.spacing:g}, by {samples} samples")
    writer = output.start(source, line, len(angles) * meshes.image.number, new_headers=True)
    ends = signal_ends(parameters.signal, reader, source, tell) if parameters.signal else math.inf
    bands = bands_of(source, meshes, low, high, ends)
    rays = plane_waves.ray_parameters(angles, line.get("RefVel"))
    group_count = math.ceil(len(angles) * earth.times.nbytes / _GROUP_BYTES)
    groups = np.array_split(np.arange(len(angles)), min(group_count, len(angles)))
    drawn = np.linspace(0, meshes.image.number - 1, _GATHERS_DRAWN + 2)[1:-1].astype(int)
    total = np.zeros((meshes.image.number, samples), np.float32)
    gathers = []
    for number, records in enumerate(groups, 1):
        label = reader.label + f", angles {number} of {len(groups)}" * (len(groups) > 1)
        images = migrated(source, reader, meshes, bands, records, rays[records], label)
        pairs = zip(records.tolist(), images, strict=True)
        writer.write_blocks(plane_waves.angle_block(line, meshes.image, n, 0, image, angles[n]) for n, image in pairs)
        total += images.sum(axis=0)
        gathers.append(images[:, drawn])
        del images, pairs
    if picture:
        found = [views.of_section(f"{os.path.basename(source.name)}, mean of the angles", total / len(angles), line)]
        found += views.of_gathers(np.concatenate(gathers), drawn * meshes.image.spacing, line, angles)
        canvas.save(panels.figure(found), picture)
