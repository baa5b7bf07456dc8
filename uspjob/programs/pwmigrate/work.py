"""pwmigrate's work. Each piece migrates a few frequencies of a group of angles, and their images are summed."""

import functools
import math
import operator
import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.block import Block
from uspjob.formats.line import depth_words
from uspjob.formats.sources import Source
from uspjob.pictures import canvas, panels, views
from uspjob.programs.pwmigrate import Pwmigrate
from uspjob.programs.pwmigrate.extrapolation import migrate_band
from uspjob.programs.pwmigrate.meshes import Meshes, plan_meshes, resampled
from uspjob.seismic import plane_waves, velocity
from uspjob.seismic.geometry import Stations, section_stations
from uspjob.seismic.plane_waves import ramp

# The default band ends where the amplitude falls to this share of the largest, or at this share of Nyquist.
_BAND_LEVEL, _HIGHEST_SHARE = 0.03, 0.9
_FLOOR_MARGIN, _HIGHEST_FLOOR = 3, 0.25
# The shares of the band that are tapered, at its low and high end.
_LOW_TAPER, _HIGH_TAPER = 0.06, 0.15
# The period is this much longer than the record and the two-way time, so that oblique paths do not wrap around.
_TIME_MARGIN = 1.2
# Fixed, since the slabs are chosen for each piece, and the result must not depend on the machine.
_FREQUENCIES_A_PIECE = 8
_GROUP_BYTES = 2**26
_GATHERS_DRAWN, _TAPERED_SAMPLES = 4, 16


class _Band(NamedTuple):
    frequencies: Array
    gains: Array


def run(parameters: Pwmigrate, source: Source, reader: Reader, output: Output) -> None:
    picture, tell = canvas.open_picture(output, parameters.plot), output.printout(parameters.printout)
    source = reader.records(reader.stored(source), placed=False)
    line, (angles, section) = source.line, _sections_of(source)
    model = parameters.model(reader, line.interval)
    velocity.check_units(model, source.length_unit)
    meshes = plan_meshes(model, section, parameters, tell)
    earth, low, high = meshes.earth, *_band_ends(source, reader, parameters, tell)
    if high > (held := float(np.median(model.values)) / (4 * earth.dz)):
        report.warn(f"a depth step of {earth.dz:g} aliases most of the image above {held:.0f} Hz; give a smaller --dz")
    samples = len(earth.times)
    line = plane_waves.angle_line(line, meshes.image, len(angles), NumSmp=samples, **depth_words(earth.dz, 0))
    tell(f"{len(angles)} angles of {meshes.image.number} traces, every {meshes.image.spacing:g}, by {samples} samples")
    writer = output.start(source, line, len(angles) * meshes.image.number, new_headers=True)
    bands, rays = _bands(source, meshes, low, high), plane_waves.ray_parameters(angles, line.get("RefVel"))
    groups = np.array_split(
        np.arange(len(angles)), min(math.ceil(len(angles) * earth.times.nbytes / _GROUP_BYTES), len(angles))
    )
    drawn = np.linspace(0, meshes.image.number - 1, _GATHERS_DRAWN + 2)[1:-1].astype(int)
    total, gathers = np.zeros((meshes.image.number, samples), np.float32), []
    for number, records in enumerate(groups, 1):
        label = reader.label + f", angles {number} of {len(groups)}" * (len(groups) > 1)
        images = reader.engine.fold(
            functools.partial(_image, source, meshes, records, rays[records]),
            report.counting(bands, label, len(bands), "bands"),
            operator.add,
            functools.partial(_on_image_grid, meshes),
            len(records) * earth.times.nbytes,
        )
        pairs = zip(records.tolist(), images, strict=True)
        writer.write_blocks(plane_waves.angle_block(line, meshes.image, n, 0, image, angles[n]) for n, image in pairs)
        total += images.sum(axis=0)
        gathers.append(images[:, drawn])
    if picture:
        found = [views.of_section(f"{os.path.basename(source.name)}, mean of the angles", total / len(angles), line)]
        found += views.of_gathers(np.concatenate(gathers), drawn * meshes.image.spacing, line, angles)
        canvas.save(panels.figure(found), picture)


def _sections_of(source: Source) -> tuple[Array, Stations]:
    """Their angles, and where their traces stand."""
    line, length = source.line, source.line.get("NumTrc")
    if line.is_depth:
        raise DataError(f"{source.name}: it is in depth already; pwmigrate needs time sections from pwsynth")
    if line.get("RefVel") <= 0 or (line.get("NumRec") > 1 and not line.get("AngInc")):
        raise DataError(
            f"{source.name}: it has no angles and reference velocity; make plane-wave sections with pwsynth"
        )
    if line.interval <= 0:
        raise DataError(f"{source.name}: it has no sample interval; give --sample-interval")
    firsts = (source.read(record * length, 1) for record in range(line.get("NumRec")))
    angles = np.array([plane_waves.record_angle(line, record, first) for record, first in enumerate(firsts, 1)])
    if np.abs(angles).max() >= 90:
        raise DataError(f"{source.name}: it has an angle of {np.abs(angles).max():g} degrees; all must be under 90")
    section = section_stations(source.read(0, length), max(line.get("Dx1000"), 0) / 1000)
    if not section.spacing:
        raise DataError(f"{source.name}: it has neither coordinates nor a trace spacing (Dx1000)")
    return angles, section


def _live_samples(block: Block) -> Array:
    values = block.floats()
    values[~block.live()] = 0
    return values


def _power(block: Block) -> Array:
    values = _live_samples(block)
    if not np.isfinite(values).all():
        row, sample = divmod(int(np.isfinite(values).argmin()), values.shape[1])
        raise DataError(
            f"{block.layout.name}: trace {block.start + row + 1}, sample {sample + 1} is {values[row, sample]}; "
            "a NaN or infinity would spoil the whole image, so mend or kill that trace"
        )
    # A record that ends in the middle of an event would otherwise seem to have every frequency.
    inward = np.arange(1, values.shape[1] + 1)
    ends = ramp(np.minimum(inward, inward[::-1]) / _TAPERED_SAMPLES)
    return np.square(np.abs(scipy.fft.rfft(values * ends.astype(np.float32))), dtype=np.float64).sum(axis=0)


def _band_ends(
    source: Source, reader: Reader, parameters: Pwmigrate, tell: Callable[[str], None]
) -> tuple[float, float]:
    nyquist = 500 / source.line.interval
    for flag, value in (("--fmax", parameters.fmax), ("--fmin", parameters.fmin)):
        if (value or 0) > nyquist * (1 + 1e-9):
            raise DataError(f"{source.name}: {flag} {value:g} is above its Nyquist frequency, {nyquist:g} Hz")
    power = functools.reduce(np.add, reader.map_blocks(source, _power))
    if not power[1:].any():
        raise DataError(f"{source.name}: it has no signal; every live trace is zero or constant")
    frequencies = scipy.fft.rfftfreq(source.layout.samples, source.line.interval / 1000)
    # Mutes and noise leave a floor under the spectrum, which is no signal.
    floor = _FLOOR_MARGIN * math.sqrt(np.quantile(power[1:], 0.2) / power[1:].max())
    low, high = plane_waves.band_of(power, frequencies, floor if _BAND_LEVEL < floor < _HIGHEST_FLOOR else _BAND_LEVEL)
    low = low - frequencies[1] if parameters.fmin is None else parameters.fmin
    high = parameters.fmax or min(high + frequencies[1], _HIGHEST_SHARE * nyquist)
    if low >= high:
        raise DataError(f"{source.name}: the band from {low:.1f} to {high:.1f} Hz is empty; give --fmin and --fmax")
    found = "" if parameters.fmax and parameters.fmin is not None else ", found from the data"
    tell(f"the band is {low:.1f} to {high:.1f} Hz{found}")
    return low, high


def _bands(source: Source, meshes: Meshes, low: float, high: float) -> list[_Band]:
    """The costly high ones come first, so that the workers end together."""
    line = source.line
    start, end = line.origin / 1000, (line.origin + source.layout.samples * line.interval) / 1000
    period = max(_TIME_MARGIN * (max(end, 2 * float(meshes.earth.times[-1].max())) - min(start, 0)), 3 / (high - low))
    frequencies = np.arange(math.floor(low * period) + 1, math.ceil(high * period)) / period
    share = (frequencies - low) / (high - low)
    # With this scale, a flat reflector's image has the amplitude of its event.
    gains = ramp(share / _LOW_TAPER) * ramp((1 - share) / _HIGH_TAPER) * 2 * line.interval / 1000 / period
    starts = range(0, len(frequencies), _FREQUENCIES_A_PIECE)
    return [_Band(*(each[at : at + _FREQUENCIES_A_PIECE] for each in (frequencies, gains))) for at in starts][::-1]


def _image(source: Source, meshes: Meshes, records: Array, rays: Array, band: _Band) -> Array:
    line, length = source.line, meshes.section.number
    times = (line.origin + line.interval * np.arange(source.layout.samples)) / 1000
    transform = (np.exp(-2j * np.pi * np.outer(times, band.frequencies)) * band.gains).astype(np.complex64)
    spectra = np.empty((len(records), len(band.frequencies), length), np.complex64)
    for record, spectrum in zip(records.tolist(), spectra, strict=True):
        values = _live_samples(source.read(record * length, length))
        spectrum[...] = (values @ transform.view(np.float32)).view(np.complex64).T
    return migrate_band(resampled(spectra, meshes.section, meshes.waves), band.frequencies, rays, meshes.earth)


def _on_image_grid(meshes: Meshes, images: Array) -> Array:
    """(angles, traces, samples)."""
    return np.stack([resampled(image, meshes.waves, meshes.image).T for image in images])
