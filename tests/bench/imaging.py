"""The imaging benchmark's inputs, from the Marmousi survey that ../shared/imaging models."""

import collections
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.fft

import uspjob
from tests.bench.cases import MODELLER
from tests.support.surveys import write_model

_HEADERS, _STRIDE, _LENGTH = 3600, 1740, 9216


def _modelled(name):
    if not Path("modelled").exists():
        subprocess.run([sys.executable, MODELLER, "modelled"], check=True)
    return Path("modelled", name)


def shots(_name, scale):
    """A longer line is the same survey, again and again."""
    content = _modelled("shots.sgy").read_bytes()
    yield content[:_HEADERS]
    rows = np.frombuffer(content, np.uint8, offset=_HEADERS).reshape(-1, _STRIDE).copy()
    for _ in range(scale):
        yield rows.tobytes()
        for byte, step in ((9, 192), (73, _LENGTH), (81, _LENGTH)):
            rows[:, byte - 1 : byte + 3].view(">i4")[:] += step


def model(name, scale):
    values = np.tile(uspjob.read(_modelled("velocity.sgy")).samples, (scale, 1))
    if name.endswith(".bin"):
        yield values.T.tobytes()
    else:
        yield Path(write_model("modelled/tiled", values, 24 * np.arange(len(values)), 12_000)).read_bytes()


def dozen(_name, _scale):
    """Every sixteenth shot, as native SU."""
    data = uspjob.read(_modelled("shots.sgy"))
    uspjob.write("modelled/all.su", data)
    yield np.fromfile("modelled/all.su", np.uint8).reshape(-1, _STRIDE)[data.headers["PrRcNm"] % 16 == 8].tobytes()


def transforms(_name, _scale):
    """The shapes of pwmigrate's own transforms along the line, and how often each is made."""
    sections = uspjob.pwsynth(_modelled("shots.sgy"), sources="line", reference_velocity=1500)
    shapes = collections.Counter()

    def counted(transform):
        return lambda values, **more: (shapes.update([values.shape]), transform(values, **more))[1]

    scipy.fft.fft, scipy.fft.ifft = counted(scipy.fft.fft), counted(scipy.fft.ifft)
    uspjob.pwmigrate(sections, velocity=_modelled("velocity.sgy"), threads=1)
    yield json.dumps(list(shapes.items())).encode()


MAKERS = {"marmousi.sgy": shots, "model.sgy": model, "model.bin": model, "dozen.su": dozen, "ffts.json": transforms}
