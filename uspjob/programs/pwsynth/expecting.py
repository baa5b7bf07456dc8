"""The sections that pwsynth will make."""

from uspjob.formats.traces.line import LineHeader, time_words
from uspjob.programs.pwsynth import AngleFan, Pwsynth
from uspjob.running.expecting import Expected, Files


def result(parameters: Pwsynth, given: Expected, _files: Files) -> Expected:
    words = time_words(given.line.interval, 0)
    if isinstance(fan := parameters.angles, AngleFan):
        words |= {"NumRec": fan.number, "AnglSt": fan.first, "AngInc": fan.step * (fan.number > 1)}
    return Expected("pwsynth's output", LineHeader(words), given.ends[:, :0])
