"""Compares the steps of a job with the files that they name, and with what the steps before them will make."""

import os
from collections.abc import Callable

from uspjob.deck.calls import Part, in_folder
from uspjob.deck.state import State
from uspjob.running.expecting import Expected, Files, compared


class Comparer:
    """`is_rewritten` says whether an earlier step writes a file."""

    def __init__(self, is_rewritten: Callable[[str], bool]) -> None:
        self.files = Files(is_rewritten)
        self.made: dict[str, Expected | None] = {}

    def with_warnings(self, parts: list[Part], state: State, is_sure: bool) -> list[Part]:
        """Of one step. What it makes is remembered if it `is_sure` to run."""
        flowing: Expected | None = None
        found = []
        with in_folder(state):
            for part in parts:
                given = self._input_of(part, state, flowing)
                flowing = None
                if part.stage and given:
                    messages, flowing = compared(part.stage, given, self.files)
                    part = part._replace(stage=part.stage._replace(warnings=part.stage.warnings + messages))
                found.append(part)
                redirect = part.call.last(">", ">>")
                if path := (part.stage and part.stage.parameters.output_path) or (redirect and redirect.target.text):
                    is_known = flowing and is_sure and not part.call.last(">>")
                    named = flowing._replace(name=path) if flowing and is_known else None
                    self.made[os.path.realpath(state.path(path))] = named
        return found

    def _input_of(self, part: Part, state: State, flowing: Expected | None) -> Expected | None:
        if not part.stage:
            return None
        redirect = part.call.last("<")
        names = part.stage.parameters.paths("reads").get("input") or (redirect and (redirect.target.text,))
        if names and not self.files.is_rewritten(names[0]):
            return self.files.data(part.stage.parameters, names)
        if part.stage.parameters.sample_interval or len(names or ()) > 1:
            return None
        return self.made.get(os.path.realpath(state.path(names[0]))) if names else flowing
