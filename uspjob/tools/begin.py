"""uspjob begin: the first step of a pattern, which keeps an earlier run's files from passing for this one's."""

import os
from collections.abc import Iterator

from uspjob import notes, report
from uspjob.errors import DataError, UsageError
from uspjob.formats.files.output import open_destination
from uspjob.formats.opening.inputs import files_of
from uspjob.formats.options import DATA_ENDINGS, Names
from uspjob.parameters import count, option
from uspjob.parameters.flags import Flags
from uspjob.parameters.values import input_name
from uspjob.tools.runs import folder
from uspjob.tools.tool import ANY, Tool

# The results with these endings are picks of first breaks, which have no bins.
_BREAKS = ("breaks.csv", ".sgt")


class Begin(Flags):
    results: Names = option(
        "--results", input_name, "FILE ...", "what the job leaves, each after those that it rests on", required=True
    )
    needs: Names | None = option(
        "--needs", input_name, "FILE ...", "the results that this run goes on from", otherwise="none"
    )
    job: int | None = option("--job", count, "PROCESS", "the job's process, $$, which keeps other jobs out")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if set(self.needs or ()) - set(self.results or ()):
            yield "needs", "{needs} must name some of the {results}"


def _begin(settings: Begin, names: list[str]) -> None:
    shots = _shots_in(names, settings.results)
    needs = settings.needs or Names()
    if settings.job:
        folder.claim(settings.job)
    if needs:
        _require_one_line(needs, names, shots)
    first_new = max((settings.results.index(name) + 1 for name in needs), default=0)
    if earlier := [name for name in settings.results[first_new:] if os.path.isfile(name)]:
        for name in earlier:
            folder.set_aside(name)
        report.inform(f"the results of an earlier run are moved to {folder.EARLIER}: {', '.join(earlier)}")
    if not needs:
        folder.remember_shots(shots)
    _cut_notes(needs)


def _shots_in(names: list[str], results: Names) -> list[str]:
    """The files among them that are no results."""
    own = set(map(os.path.realpath, results))
    for name in names:
        if os.path.realpath(name) in own:
            raise UsageError(f"{name} is the job's input and one of its results; rename it, or use another folder")
        if os.path.isdir(name) and os.path.samefile(name, os.curdir):
            report.inform(f"{name}: the results will lie among the shots, and are not read as shots")
    found = [path for name in names for path in files_of(name) if os.path.realpath(path) not in own]
    for path in found:
        if path != "-" and not os.path.lexists(path):
            raise DataError(f"{path}: there is no such file or folder")
    return found


def _require_one_line(needs: Names, names: list[str], shots: list[str]) -> None:
    for name in needs:
        if not os.path.exists(name):
            moved = os.path.join(folder.EARLIER, name)
            hint = f"; an earlier run's is {moved}" * os.path.exists(moved)
            raise DataError(f"{name} is not here to go on from; run the job from the shots first{hint}")
    if shots and folder.are_other_shots(shots):
        raise DataError(f"{needs[0]} was not made from {Names(names)}; run the job from those shots first")
    from uspjob.tools.runs.belonging import require_same_bins

    data_sets = [name for name in needs if name.lower().endswith(DATA_ENDINGS)]
    require_same_bins(
        data_sets, [name for name in needs if name not in data_sets and not name.lower().endswith(_BREAKS)]
    )


def _cut_notes(needs: Names) -> None:
    """What was noted up to the first data set or breaks that the run goes on from still holds."""
    if not (path := notes.notes_path()):
        return
    earlier = notes.read()
    made = [name for name in needs if (notes.MADE, name) in earlier]
    start = next((name for name in made if name.lower().endswith((*DATA_ENDINGS, *_BREAKS))), "")
    kept = max((number + 1 for number, note in enumerate(earlier) if note == (notes.MADE, start)), default=0)
    os.makedirs(os.path.dirname(path) or os.curdir, exist_ok=True)
    with open_destination(path) as destination:
        destination.write("".join(note.line for note in earlier[:kept]).encode())


_ABOUT = "Checks that the files which a job goes on from belong together, and moves its other results out of the way."
TOOL = Tool("[SHOTS ...] --results FILE ... [FLAG ...]", _ABOUT, Begin, _begin, 0, ANY)
