"""A record's (kx,kz) spectrum under the outline of the pie filter."""

import math
from typing import Any

import numpy as np

from uspjob.arrays import Array
from uspjob.pictures import canvas
from uspjob.programs.piestkt.beams import Beam
from uspjob.programs.piestkt.pie import Design, PieFilter, wavenumber

# The range below the top of the colours that is drawn.
_RANGE_DB = 50
# In degrees: those that are marked.
_DIPS = (-60, -45, -30, -15, 0, 15, 30, 45, 60)
# The colours end at this percentile of the amplitudes, so that a few peaks do not darken the rest.
_TOP_PERCENTILE = 99.9
# The picture reaches between these multiples of F4, as far as the data does.
_EXTENTS = (1.1, 2)
# A dip is labelled this share of the way out.
_LABEL_PLACE = 0.94


def draw_spectrum(axes: Any, whole: PieFilter, spectrum: Array, design: Design, beam: Beam, title: str) -> None:
    """`whole` made the spectrum. Both axes are in Hz, as k·vmin/4π, so that F1 to F4 are radii and dips are angles."""
    hertz = 1 / wavenumber(1, whole.slowest)
    corners = design.corners
    size = np.fft.fftshift(np.abs(spectrum) * whole.stretch.correction, axes=0)
    decibels = 20 * np.log10(np.maximum(size / (np.percentile(size, _TOP_PERCENTILE) or 1), 1e-9))
    kx = np.fft.fftshift(whole.kx) * hertz
    kz = whole.kz * hertz
    angle = beam.angle
    width = beam.width
    image = axes.pcolormesh(
        kx, kz, decibels.T, cmap="magma", vmin=-_RANGE_DB, vmax=0, rasterized=True, shading="nearest"
    )
    least, most = (each * corners[3] for each in _EXTENTS)
    reach = max(min(kz[-1], most), least)
    for dip in _DIPS:
        x = reach * math.sin(math.radians(dip))
        z = reach * math.cos(math.radians(dip))
        axes.plot([0, x], [0, z], color="white", linewidth=0.4, alpha=0.5)
        label = {
            "color": "white",
            "fontsize": 8,
            "ha": "center",
            "bbox": {"fc": "black", "alpha": 0.5, "lw": 0, "pad": 1},
        }
        axes.text(_LABEL_PLACE * x, _LABEL_PLACE * z, f"{dip}°", **label)
    for half, radii, style, name in (
        (width / 2, corners[1:3], "-", "gain 1"),
        (width / 2 + design.taper_width(width, whole.slowest), corners[::3], "--", "gain 0"),
    ):
        dips = np.radians((angle + 90) % 180 - 90 + np.linspace(-1, 1, 181) * min(half, 90))
        ring = np.concatenate([radii[0] * np.exp(1j * dips), radii[1] * np.exp(1j * dips[::-1])])
        ring = np.append(ring, ring[0])
        # Dips repeat every 180 degrees, so what passes the horizontal comes in on the other side.
        axes.plot(ring.imag, ring.real, style, color="cyan", linewidth=1.4, label=name)
        axes.plot(-ring.imag, -ring.real, style, color="cyan", linewidth=1.4)
    axes.set(xlim=(-reach, reach), ylim=(0, reach), aspect="equal", facecolor="0.3")
    axes.set(xlabel="kx·vmin/4π (Hz)", ylabel="kz·vmin/4π (Hz)")
    axes.legend(loc="upper right", facecolor="0.2", labelcolor="white")
    band = "-".join(f"{corner:g}" for corner in corners)
    refracted = f", refracted to {angle:.3g}" * (abs(angle - beam.stated_angle) > 1e-6)
    wedge = f"ANGLE {beam.stated_angle:g}{refracted}, BEAMWIDTH {width:g}"
    canvas.set_title(axes, f"{title}: {wedge}, {band} Hz, vmin {whole.slowest:g}")
    axes.figure.colorbar(image, ax=axes, label="Amplitude (dB)", shrink=0.75)
