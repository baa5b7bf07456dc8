"""The mean amplitude spectra of sections, on one pair of axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from uspjob.pictures import canvas
from uspjob.pictures.views import View
from uspjob.seismic.signals.tapers import ramp

# The range below the peak that is drawn.
_SHOWN_DB = 80
# The share of a trace that is tapered at each end, since a cut end has every frequency.
_TAPERED_SHARE = 0.05


def figure(views: Sequence[View]) -> Any:
    drawing = canvas.new_figure(8, 4.8)
    curves = []
    axes = drawing.subplots()
    is_time = views[0].y.label.startswith("Time")
    for view in views:
        values = np.nan_to_num(view.values, posinf=0, neginf=0).astype(float)
        size = view.values.shape[1]
        inward = np.minimum(np.arange(1, size + 1), np.arange(size, 0, -1)) / size
        curves.append(
            np.abs(np.fft.rfft(values * ramp(inward / _TAPERED_SHARE))).sum(axis=0)
            / max(np.count_nonzero(values.any(axis=1)), 1)
        )
    top = max(curve.max() for curve in curves) or 1
    lines = [
        axes.plot(
            1000 * np.fft.rfftfreq(view.values.shape[1], view.y.step), 20 * np.log10(curve / top + 1e-12), linewidth=1
        )[0]
        for view, curve in zip(views, curves, strict=True)
    ]
    for text in axes.legend(lines, [view.title.encode("utf-8", "replace").decode() for view in views]).get_texts():
        text.set_parse_math(False)
    axes.set(
        ylim=(-_SHOWN_DB, 3), ylabel="Amplitude (dB)", xlabel="Frequency (Hz)" if is_time else "Cycles in 1000 units"
    )
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    return drawing
