"""piestkt's cards against the sections and the model."""

from collections.abc import Iterator

from uspjob.programs.piestkt import Piestkt, stale_cards
from uspjob.running.doubts import Contradiction
from uspjob.running.expecting import Expected, Files


def doubts(parameters: Piestkt, given: Expected, files: Files) -> Iterator[Contradiction]:
    if not parameters.pies:
        return
    yield from stale_cards.missing_records(parameters.pies, given.name, given.line)
    yield from stale_cards.overruling(parameters, given.name, given.line)
    dz = parameters.filt.dz or given.line.get("Dz1000") / 1000
    if parameters.pies.itype and parameters.filt.f4 and dz > 0 and (model := files.model(parameters)):
        yield from stale_cards.band_past_step(parameters.filt.f4, dz, float(model.values.min()), model.name)
