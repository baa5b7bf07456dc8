"""Migrates plane-wave sections. Each piece takes a few frequencies of some angles, and their images are summed."""

import functools

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.waves import plane_waves
from uspjob.seismic.waves.bands import FrequencyGroup, live_samples
from uspjob.seismic.waves.extrapolation import migrate_band
from uspjob.seismic.waves.meshes import Meshes, resampled

# A time of more than this many times the length of the records comes from a wrong unit or a slip.
_MOST_RECORD_LENGTHS = 50
# So does a depth step this much finer than the records.
_MOST_DEPTHS_A_SAMPLE = 200


def migrated(
    source: Source, reader: Reader, meshes: Meshes, bands: list[FrequencyGroup], records: Array, rays: Array, label: str
) -> Array:
    """Those records on the image's grid: (angles, traces, samples)."""
    return reader.engine.fold(
        functools.partial(_image, source, meshes, records, rays),
        report.counting(bands, label, len(bands), "bands"),
        _added,
        functools.partial(_on_image_grid, meshes),
        len(records) * meshes.earth.times.nbytes,
    )


def sections_of(source: Source) -> tuple[Array, Stations]:
    """Their angles, and where their traces stand."""
    line = source.line
    length = source.line.get("NumTrc")
    if line.is_depth:
        raise DataError(f"{source.name}: it is in depth already; this needs time sections from pwsynth")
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
    section = plane_waves.stations_in(line, source.read(0, length))
    if not section.spacing:
        raise DataError(f"{source.name}: it has neither coordinates nor a trace spacing (Dx1000)")
    return angles, section


def require_reach(source: Source, meshes: Meshes) -> None:
    """The work grows with the longest time that a wave must be followed, whether or not it was recorded."""
    length = source.layout.samples * source.line.interval
    deepest = 2000 * float(meshes.earth.times[-1].max())
    if not deepest <= _MOST_RECORD_LENGTHS * length:
        raise DataError(
            f"{source.name}: its records last {length:g} ms, but the greatest depth lies at {deepest:.3g} ms; "
            "check the model's depths and the sample interval, or give a smaller --depth"
        )
    if len(meshes.earth.times) > _MOST_DEPTHS_A_SAMPLE * source.layout.samples:
        raise DataError(
            f"{source.name}: its {source.layout.samples} samples cannot fill {len(meshes.earth.times)} depths; "
            "give a larger --dz"
        )
    if abs(source.line.origin) > _MOST_RECORD_LENGTHS * length:
        raise DataError(
            f"{source.name}: its records last {length:g} ms, but start at {source.line.origin:g}; give --start-time"
        )


def _image(source: Source, meshes: Meshes, records: Array, rays: Array, band: FrequencyGroup) -> Array:
    length = meshes.section.number
    times = TimeAxis.of(source).times[: len(band.window)] / 1000
    transform = np.exp(-2j * np.pi * np.outer(times, band.frequencies)) * np.outer(band.window, band.gains)
    columns = transform.astype(np.complex64).view(np.float32)
    spectra = np.empty((len(records), len(band.frequencies), length), np.complex64)
    for record, spectrum in zip(records.tolist(), spectra, strict=True):
        values = live_samples(source.read(record * length, length))[:, : len(times)]
        spectrum[...] = (values @ columns).view(np.complex64).T
    earth = meshes.earth._replace(times=meshes.earth.times[: len(band.fade)])
    spectra = resampled(spectra, meshes.section, meshes.waves)
    image = migrate_band(spectra, band.frequencies, rays, earth, meshes.is_quick)
    if band.fade[-1] < 1:
        image *= band.fade[:, None]
    return image


def _added(first: Array, second: Array) -> Array:
    """One may end at a lesser depth."""
    shallow, deep = sorted((first, second), key=lambda image: image.shape[1])
    total = deep.copy()
    total[:, : shallow.shape[1]] += shallow
    return total


def _on_image_grid(meshes: Meshes, images: Array) -> Array:
    """(angles, traces, samples)."""
    return np.stack([resampled(image, meshes.waves, meshes.image).T for image in images])
