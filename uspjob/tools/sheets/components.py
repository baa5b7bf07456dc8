"""The sheet of a stack with several components: those side by side, on one scale."""

import numpy as np

from uspjob.formats.words.tables import COMPONENTS, ROTATED_VERTICAL
from uspjob.parameters.shared import InputFlags
from uspjob.pictures import views
from uspjob.pictures.views import View
from uspjob.tools.tool import opened

_NAMES = {code: name for name, code in COMPONENTS.items()} | {ROTATED_VERTICAL: "vertical"}


def side_by_side(name: str) -> list[View]:
    """Nothing, if it has just one. Of an area, the middle inline."""
    with opened("sheet", name, InputFlags()) as (source, reader):
        source = reader.rereadable(source)
        words = reader.map_blocks(
            source, lambda block: [block.integers("RcComp") * block.live(), block.integers("LinInd")]
        )
        codes, lines = np.concatenate(list(words), axis=1)
        if len(present := np.unique(codes[codes > 0]).tolist()) < 2:
            return []
        middle = int(np.quantile(lines[codes > 0], 0.5, method="nearest"))
        where = f", inline {middle}" * bool(np.ptp(lines[codes > 0]))
        found = []
        for code in present:
            if len(positions := np.flatnonzero((codes == code) & (lines == middle))):
                title = f"{_NAMES.get(code, f'component {code}').capitalize()}{where}, with no gain"
                found.append(views.of_traces(source, positions, "", "Trace")._replace(title=title))
        return found
