"""Coordinates that are longitudes and latitudes, as byte 89 of a SEG-Y or SU trace header may say."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.words.tables import COORDINATE_CODES, COORDINATE_UNITS

# WGS 84: the equator's radius, in metres.
_RADIUS = 6_378_137.0
# The square of its eccentricity.
_ECCENTRICITY = 6.69437999e-3


def units_of(block: Block) -> str | None:
    """None for lengths. Byte 89 is often stale, so it is believed only if the coordinates and offsets bear it out."""
    if told := block.layout.coordinate_units:
        return None if told == "length" else told
    if block.layout.format == "usp":
        return None
    codes = headers.view(block.layout, block.headers, COORDINATE_UNITS)
    rows = np.flatnonzero((codes >= 2) & (codes <= 4) & block.live())
    if not len(rows):
        return None
    units = {code: name for name, code in COORDINATE_CODES.items()}[codes[rows[0]]]
    block = block.select(rows[:1024])
    source, receiver = (
        np.stack([block.word(name) for name in headers.COORDINATES], axis=1).reshape(-1, 2, 2).transpose(1, 0, 2)
    )
    if (np.abs(to_degrees(np.concatenate([source, receiver]), units)) > (360, 90)).any():
        return None
    offsets = np.abs(block.word("DstSgn"))
    on_ground, on_paper = (
        np.abs(np.hypot(*steps.T) - offsets)[offsets > 0].sum()
        for steps in (ground_steps(receiver, source, units), source - receiver)
    )
    # Offsets may be in feet, so only a close match on paper overrules the header.
    return None if on_paper < min(on_ground, offsets.sum() / 10) else units


def to_degrees(values: Array, units: str) -> Array:
    if units != "dms":
        return values / 3600 if units == "arcseconds" else values
    # ±DDDMMSS.ss
    size = np.abs(values)
    return np.sign(values) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)


def seconds_to_dms(seconds: Array) -> Array:
    size = np.abs(seconds)
    return np.sign(seconds) * (size // 3600 * 10_000 + size // 60 % 60 * 100 + size % 60)


def ground_steps(start: Array, end: Array, units: str) -> Array:
    """Metres east and north, from each (longitude, latitude) to the other, on the ellipsoid's tangent plane."""
    start = to_degrees(start, units)
    end = to_degrees(end, units)
    east = np.radians((end[..., 0] - start[..., 0] + 180) % 360 - 180)
    north = np.radians(end[..., 1] - start[..., 1])
    latitude = np.radians(start[..., 1] + end[..., 1]) / 2
    flattened = 1 - _ECCENTRICITY * np.sin(latitude) ** 2
    return (
        np.stack([east * np.cos(latitude), north * (1 - _ECCENTRICITY) / flattened], axis=-1)
        * (_RADIUS / np.sqrt(flattened))[..., None]
    )


def utm_zone(points: Array, units: str) -> int:
    """That of the middle one; negative in the south."""
    longitude, latitude = to_degrees(points[np.argsort(points[:, 0])[len(points) // 2]], units)
    return int((longitude + 180) % 360 // 6 + 1) * (1 if latitude >= 0 else -1)


def to_utm(points: Array, units: str, zone: int) -> Array:
    """Eastings and northings, by Krüger's series to the third power of the third flattening."""
    longitude, latitude = np.radians(to_degrees(points, units)).T
    longitude = longitude - np.radians(6 * abs(zone) - 183)
    eccentricity = np.sqrt(_ECCENTRICITY)
    polar = np.sqrt(1 - _ECCENTRICITY)
    n = (1 - polar) / (1 + polar)
    conformal = np.sinh(np.arcsinh(np.tan(latitude)) - eccentricity * np.arctanh(eccentricity * np.sin(latitude)))
    sphere = np.arctan2(conformal, np.cos(longitude)) + 1j * np.arctanh(np.sin(longitude) / np.hypot(1, conformal))
    terms = (n / 2 - 2 * n**2 / 3 + 5 * n**3 / 16, 13 * n**2 / 48 - 3 * n**3 / 5, 61 * n**3 / 240)
    plane = sphere + sum(term * np.sin(2 * order * sphere) for order, term in enumerate(terms, 1))
    plane *= 0.9996 * _RADIUS / (1 + n) * (1 + n**2 / 4)
    return np.stack([500_000 + plane.imag, 1e7 * (zone < 0) + plane.real], axis=1)
