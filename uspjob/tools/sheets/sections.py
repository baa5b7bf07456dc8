"""Sections as a sheet shows them: gained, with the gain in their titles, and shaded where they are not signal."""

import numpy as np

from uspjob.arrays import Array
from uspjob.parameters.shared import InputFlags
from uspjob.pictures import views
from uspjob.pictures.views import Axis, View
from uspjob.seismic.agreement.extent import BELIEVED
from uspjob.tools.tool import opened

# The window of the AGC for a stack, as a share of its length.
STACK_AGC = 0.6


def whole(name: str, title: str, width: float) -> View:
    with opened("sheet", name, InputFlags()) as (source, reader):
        source = reader.rereadable(source)
        view = views.of_traces(source, np.arange(source.count or 0), "", "Trace")._replace(title=title, width=width)
        return view._replace(x=cmp_axis(view)) if source.line.get("BinDim") else view


def cmp_axis(view: View) -> Axis:
    assert view.headers is not None
    cmps = view.headers.integers("DphInd")
    return Axis("CMP", cmps[0], (cmps[-1] - cmps[0]) / max(len(cmps) - 1, 1) or 1)


def levelled(view: View, share: float) -> View:
    window = float(f"{share * view.y.step * view.values.shape[1]:.2g}")
    return views.levelled(view, window)._replace(title=f"{view.title}, with AGC of {window:g} ms")


def shaded(view: View, signal: Array) -> View:
    return view._replace(title=f"{view.title}\nShaded where it is not signal", belief=(signal / BELIEVED).clip(0, 1))
