"""shotpick's work: which traces to pick and where on their wavelet, and then the picks' file and their picture."""

import contextlib
from collections.abc import Callable

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.files.output import open_destination
from uspjob.formats.meanings import vibroseis
from uspjob.formats.reading.selection import SelectedSource
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.tables import COMPONENTS, ROTATED_VERTICAL
from uspjob.pictures import break_panels, canvas
from uspjob.programs.shotpick import Shotpick, picking, shapes, telling
from uspjob.programs.shotpick.picking import Picked
from uspjob.programs.shotpick.shots import ShotReader
from uspjob.programs.shotpick.traces import Filtered, PeriodBand
from uspjob.running import samples
from uspjob.seismic.refraction import pick_files, picks
from uspjob.seismic.refraction.picks import PickedSurvey
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.checked import Survey, read_survey

# The components that show a first arrival best, in that order.
_BEST_COMPONENTS = (COMPONENTS["vertical"], ROTATED_VERTICAL, COMPONENTS["pressure"])
# With a smaller share of the traces picked, those may all be chance.
_LEAST_SHARE = 0.1
# A shot needs so many traces, for each to have neighbours.
_FEWEST_IN_A_SHOT = 3
# In samples: the shortest period that they can hold.
_SHORTEST_PERIOD = 2
# In periods: the shortest trace, which has some quiet and an arrival.
_SHORTEST_TRACE = 2
# The shots that --plot shows.
_SHOTS_DRAWN = 4
# The band in which they are drawn.
_DRAWN_BAND = PeriodBand(0.1, 6, 24)

Tell = Callable[[str], None]


def run(parameters: Shotpick, source: Source, reader: Reader, output: Output) -> None:
    plot = parameters.plot if parameters.plot and canvas.can_draw(parameters.plot) else None
    tell = output.printout(parameters.printout)
    TimeAxis.required(source)
    source = reader.stored(source)
    whole = read_survey(source, reader, parameters.coordinate_scale, tell, True, picks.SURVEY_WORDS)
    shots = _shots_to_pick(parameters, whole, reader, tell)
    picked = picking.pick(shots, parameters.at or ("peak" if _is_vibroseis(source) else None))
    tell(f"the period is {shots.period:.3g} ms, and each first arrival is picked at its {picked.at}")
    rows = shots.survey.rows.copy()
    rows["time"] = picked.times
    rows["uncertainty"] = picked.uncertainties
    rows = rows[~np.isnan(picked.times)]

    # The picture takes its name by itself, since it is wanted most where the run fails.
    with open_destination(plot) if plot else contextlib.nullcontext() as picture:
        if picture:
            drawn = PickedSurvey(rows) if len(rows) else None
            canvas.save(break_panels.figure(_drawn_shots(shots, picked), drawn, whole.unit), picture)
    if len(rows) < _LEAST_SHARE * len(picked.times):
        raise DataError(
            f"{source.name}: it has no first breaks that can be picked: only {len(rows)} of {len(picked.times)} traces "
            "agree with their neighbours and their offsets, and are quiet before. Check its geometry, or give "
            "--max-offset or --period"
        )
    if shapes.are_reflected(PickedSurvey(rows).distances, rows["time"]):
        raise DataError(
            f"{source.name}: it has no first breaks that can be picked: what comes first bends as a reflection does. "
            "They may have been muted"
        )
    telling.tell_of(source.name, shots.survey, picked, shots.period, tell)
    output.result = rows = rows[np.lexsort((rows["channel"], rows["record"]))]
    if output.target.destination:
        output.target.destination.write(pick_files.picks_text(rows, whole.unit, output.target.path).encode())


def _shots_to_pick(parameters: Shotpick, whole: Survey, reader: Reader, tell: Tell) -> ShotReader:
    source = whole.source
    whole.refuse_stack()
    whole.require_coordinates()
    whole.warn_of_unplaced("left out")
    if whole.rows["StaCor"].any():
        report.warn(f"{source.name}: it has had statics (StaCor), so its picks are no times from the surface")
    rows = picks.unpicked(whole.steadied())
    chosen = np.flatnonzero(_is_best_component(whole, tell) & (whole.offsets <= (parameters.max_offset or np.inf)))
    shot_of = whole.shot_of[chosen]
    chosen = chosen[np.bincount(shot_of)[shot_of] >= _FEWEST_IN_A_SHOT]
    if not len(chosen) or not PickedSurvey(rows[chosen]).reach:
        within = " within --max-offset" * bool(parameters.max_offset)
        raise DataError(
            f"{source.name}: it has no shot with {_FEWEST_IN_A_SHOT} live traces apart from its source{within}"
        )
    # In an order of their own: by shot, and then along the line.
    first = PickedSurvey(rows[chosen])
    chosen = chosen[np.lexsort((first.rows["channel"], first.positions[1].round(3), first.shot_of))]
    positions = whole.traces[chosen]
    period = (
        parameters.period or samples.spectrum_of(SelectedSource(source, np.sort(positions), source.line), reader).period
    )
    interval = source.line.interval
    if not _SHORTEST_PERIOD * interval <= period <= interval * source.layout.samples / _SHORTEST_TRACE:
        raise DataError(
            f"{source.name}: a period of {period:.3g} ms does not suit its {source.layout.samples} samples of "
            f"{interval:g} ms; give another --period"
        )
    return ShotReader(source, reader, PickedSurvey(rows[chosen]), positions, whole.rows["delay"][chosen], period)


def _is_best_component(whole: Survey, tell: Tell) -> Array:
    components = whole.rows["component"]
    best = next((code for code in _BEST_COMPONENTS if code in components), None)
    is_best = (components == best) | ~np.isin(components, [*COMPONENTS.values(), ROTATED_VERTICAL]) | (best is None)
    if not is_best.all():
        tell(f"of its components, the {'pressure' if best == COMPONENTS['pressure'] else 'vertical'} one is picked")
    return is_best


def _is_vibroseis(source: Source) -> bool:
    """A correlated sweep is a wavelet of zero phase, which starts before its time."""
    first = source.read(0, source.layout.traces_in(1))
    is_correlated = vibroseis.stated_correlation(first, source.line) == vibroseis.IS_CORRELATED
    return is_correlated or bool(vibroseis.stated_sweep(first, source.line))


def _drawn_shots(shots: ShotReader, picked: Picked) -> list[break_panels.DrawnShot]:
    """Some from all along the survey. Each trace is scaled by what lies around its break."""
    survey = shots.survey
    in_order = survey.shots_in_order
    drawn = []
    for number in dict.fromkeys(
        in_order[len(in_order) * np.arange(1, 2 * _SHOTS_DRAWN, 2) // (2 * _SHOTS_DRAWN)].tolist()
    ):
        own = survey.shot_of == number
        shot = shots.shot(number, picked.guide)
        traces = Filtered.of(shot, _DRAWN_BAND)
        first = max(min(shot.guide.min(), 0) - shot.period / 2, shot.origins.min())
        count = round((1.15 * shot.guide.max() + 1.5 * shot.period - first) / traces.step)
        lags = np.arange(np.clip(count, 2, traces.values.shape[1]))
        sizes = np.abs(traces.around(shot.guide, np.arange(-_DRAWN_BAND.steps, _DRAWN_BAND.steps // 2))).max(axis=1)
        values = traces.around(np.full(len(sizes), first), lags) / (sizes[:, None] + 1e-20)
        channels = survey.rows["channel"][own]
        times = first + traces.step * lags
        drawn.append(break_panels.DrawnShot(survey.record_of(number), channels, times, values, picked.times[own]))
    return drawn
