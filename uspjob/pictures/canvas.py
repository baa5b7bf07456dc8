"""Figures without a screen, saved like any other output."""

import importlib.util
import io
import os
import warnings
from typing import Any

from uspjob import report
from uspjob.engine.outputs import Output
from uspjob.errors import missing_extra
from uspjob.formats.files.output import Destination


def has_matplotlib() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def require_matplotlib(purpose: str) -> None:
    if not has_matplotlib():
        raise missing_extra("plot", purpose)


def can_draw(path: str) -> bool:
    """For a picture that a pattern asks for, which must run without matplotlib too."""
    if not has_matplotlib():
        report.warn(f"{path} is not drawn: {missing_extra('plot', '--plot')}")
    return has_matplotlib()


def open_picture(output: Output, path: str | None) -> Destination | None:
    """For --plot. What could fail does so now, before the work."""
    if not path:
        return None
    require_matplotlib("--plot")
    return output.side_file(path)


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure((width, height), dpi=110, layout="constrained")


def as_text(text: str) -> str:
    """For a legend, which takes what stands between dollar signs for a formula, and hides what starts with _."""
    return text.encode("utf-8", "replace").decode().replace("$", r"\$").lstrip("_")


def set_title(axes: Any, text: str) -> None:
    """A file's name is text, even if it has dollar signs or bytes that are not UTF-8."""
    axes.set_title(text.encode("utf-8", "replace").decode(), parse_math=False, fontsize=11)


def set_heading(figure: Any, text: str) -> None:
    figure.suptitle(text.encode("utf-8", "replace").decode(), parse_math=False)


def save(figure: Any, destination: Destination) -> None:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=os.path.splitext(destination.name)[1][1:].lower() or "png")
    destination.write(content.getvalue())
