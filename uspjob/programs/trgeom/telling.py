"""Says what has matched, and what has not. Each miss shows the numbers on both sides."""

import bisect
from collections.abc import Callable, Iterator, Sequence

from cards.layout import Card
from uspjob import report
from uspjob.errors import DataError
from uspjob.programs.trgeom import Record, Spread
from uspjob.programs.trgeom.geometry import ENDS, Geometry
from uspjob.programs.trgeom.matches import NO_LINE, Counted, Match, Matches
from uspjob.programs.trgeom.observers_log import records_of
from uspjob.programs.trgeom.stations import EvenStations, StationList, line_name
from uspjob.wording import counted, first_few, from_to, number


class Teller:
    """`name` is that of the traces."""

    def __init__(self, geometry: Geometry, matches: Matches, name: str) -> None:
        self.geometry = geometry
        self.matches = matches
        self.name = name

    def _named(self, found: Counted, noun: str) -> str:
        """Such as 2 records (7, 9)."""
        return f"{counted(len(found.numbers), noun)} ({first_few([self._text(*each) for each in found.numbers[:99]])})"

    def _text(self, *numbers: float) -> str:
        *lines, point = numbers
        on_line = [f" on line {line_name(line, self.geometry.line_names)}" for line in lines if line != NO_LINE]
        return "".join([number(point), *on_line])

    def _misses(self) -> Iterator[tuple[str, int]]:
        """Each cause for which traces have no place, and how many."""
        of = self.matches.of
        if relations := self.geometry.relations:
            has = f"{relations.name} has {relations.holds}"
            if records := of(Match.NO_RELATION):
                yield f"no relation is for {self._named(records, 'record')}; {has}", records.traces
            if records := of(Match.PARTLY_RELATED):
                channels = self._named(of(Match.UNRELATED_CHANNEL), "channel")
                yield f"no relation is for {channels} in {self._named(records, 'record')}; {has}", records.traces
        for end, (kind, places) in enumerate(zip(ENDS, self.geometry.places, strict=True)):
            has = f"; {places.name} has {places.holds}" if isinstance(places, StationList) else ""
            if records := of(Match.NO_STATION, end):
                cause = f"no header and no RECORD card gives the {kind} station in {self._named(records, 'record')}"
                yield f"{cause}{has}; if a word holds it, give --{kind}-station WORD", records.traces
            if stations := of(Match.NO_PLACE, end):
                yield f"there is no place for {self._named(stations, f'{kind} station')}{has}", stations.traces

    def _off_profile(self) -> str:
        topography = self.geometry.topography
        distances = sorted({each for end in (0, 1) for each in self.matches.of(Match.OFF_PROFILE, end).numbers})
        if not (topography and distances):
            return ""
        beyond = self._named(Counted(distances, 0), "station")
        return (
            f"{topography.name} has {from_to('distance', *topography.profile()[0, [0, -1]])}, but not the x of {beyond}"
        )

    @property
    def has_match(self) -> bool:
        if self.geometry.topography:
            return any(self.matches.of(Match.ON_PROFILE, end) for end in (0, 1))
        return bool(self.matches.of(Match.PLACED))

    def require_match(self) -> None:
        """Unless there was no live trace to look for."""
        causes = [cause for cause, _ in self._misses()] + list(filter(None, [self._off_profile()]))
        if causes and not self.has_match:
            raise DataError("\n  ".join([f"{self.name}: none of its traces finds its place:", *causes]))

    def conclude(self, cards: Sequence[Card], tell: Callable[[str], None]) -> None:
        self._require_one_line()
        placed = self.matches.of(Match.PLACED)
        if any(self.geometry.places) or self.geometry.topography:
            tell(
                f"{counted(placed.traces, 'live trace')} in {counted(len(placed.numbers), 'record')} have their places"
            )
        for text in self._findings():
            tell(text)
        for cause, traces in self._misses():
            report.warn(f"{self.name}: {counted(traces, 'trace')} marked dead, since {cause}")
        for text in self._doubts(cards):
            report.warn(f"{self.name}: {text}")

    def _require_one_line(self) -> None:
        for end, (kind, places) in enumerate(zip(ENDS, self.geometry.places, strict=True)):
            if len((lines := self.matches.of(Match.UNTOLD_LINE, end)).numbers) > 1 and places:
                names = first_few([line_name(line, self.geometry.line_names) for (line,) in lines.numbers])
                lacking = "--spacing lays out one" if isinstance(places, EvenStations) else f"{places.name} names none"
                raise DataError(
                    f"{self.name}: its {kind}s are on the lines {names}, but {lacking}; give a table a column of "
                    f"lines, or if the stations' numbers tell them apart, give --{kind}-station WORD"
                )

    def _findings(self) -> Iterator[str]:
        of = self.matches.of
        for end, kind in enumerate(ENDS):
            if stations := of(Match.BETWEEN, end):
                yield f"interpolated between two rows: {self._named(stations, f'{kind} station')}"
            if stations := of(Match.KILLED, end):
                named = self._named(stations, f"{kind} station")
                yield f"{counted(stations.traces, 'trace')} marked dead, for the code KL of {named}"
        if records := of(Match.VOID):
            yield f"{counted(records.traces, 'trace')} marked dead, as void: {self._named(records, 'record')}"
        if records := of(Match.SHIFTED):
            yield f"the times are corrected in {self._named(records, 'record')}; tredit aligns the traces"
        if relations := self.geometry.relations:
            seen = set(of(Match.SEEN).numbers)
            if absent := [(record,) for record in relations.records().tolist() if (record,) not in seen]:
                yield f"{relations.name}: there is no trace for {self._named(Counted(absent, 0), 'record')}"

    def _doubts(self, cards: Sequence[Card]) -> Iterator[str]:
        for end, kind in enumerate(ENDS):
            if (records := self.matches.of(Match.CONTRADICTED, end)) and self.geometry.relations:
                yield (
                    f"its headers have other {kind} stations than {self.geometry.relations.name} in "
                    f"{self._named(records, 'record')}; the relations are used"
                )
        if cause := self._off_profile():
            yield f"{cause}; those get the elevation at its nearer end"
        seen = self.matches.of(Match.SEEN).numbers
        ranges = sorted({records_of(card) for card in cards if isinstance(card, Record | Spread)})
        if idle := [each for each in ranges if bisect.bisect_left(seen, each[:1]) == bisect.bisect(seen, each[1:])]:
            named = first_few([from_to("record", *each) for each in idle])
            yield f"it has {from_to('record', seen[0][0], seen[-1][0])}, and no trace for the cards of {named}"
