"""The commands that only change variables: assignments, set, setenv, export, unset and shift."""

import re
from contextlib import ExitStack

from uspjob.deck.expansion import Expander
from uspjob.deck.state import TWINS, BadValue, Value
from uspjob.deck.tree import Assignment, Body, Command, For, ShellWord, Substitution, Text, Variable, descendants
from uspjob.deck.words import NAME

SETTERS = ("set", "setenv", "export", "unset", "unsetenv", "shift")
_ASSIGNMENT = re.compile(f"({NAME.pattern})=")
# A job always stops at a failure or an unset variable, and its log shows each step.
_SHELL_OPTIONS = re.compile(r"-[euvx]*o?|\+[uvx]+|pipefail|errexit|nounset|xtrace")


def split_assignments(command: Command) -> tuple[list[ShellWord], list[ShellWord]]:
    """The NAME=VALUE words at its start, and the others."""
    count = next((n for n, word in enumerate(command.words) if not _ASSIGNMENT.match(word.bare)), len(command.words))
    return command.words[:count], command.words[count:]


def assigned(word: ShellWord, expander: Expander) -> tuple[str, str]:
    name, _, value = expander.text(word).partition("=")
    return name, value


def environment_of(assignments: list[ShellWord], expander: Expander) -> dict[str, str]:
    """What the assignments before a command give it. Each sees those before it, and none outlasts the command."""
    environment: dict[str, str] = {}
    with ExitStack() as undoing:
        for word in assignments:
            name, value = assigned(word, expander)
            environment[name] = value
            undoing.enter_context(expander.state.meanwhile(name, value))
    return environment


def set_by(command: Command, name: str, expander: Expander) -> None:
    """Carry out a command that is only assignments, or whose `name` is one of the SETTERS."""
    assignments, words = split_assignments(command)
    if name in SETTERS:
        return _run_setter(name, words[0], words[1:], expander)
    for word in assignments:
        expander.state.assign(*assigned(word, expander), is_bourne=True)


def _run_setter(command: str, keyword: ShellWord, words: list[ShellWord], expander: Expander) -> None:
    state = expander.state
    if command == "set":
        _set(words, expander)
    elif command == "setenv":
        if not 1 <= len(words) <= 2:
            raise BadValue("setenv takes a name and one value, with no =", keyword.place)
        state.export(_name(expander.text(words[0]), words[0]), "".join(map(expander.text, words[1:])))
    elif command == "shift":
        given = expander.text(words[0]) if words else "1"
        name, count = ("argv", int(given)) if re.fullmatch("[0-9]{1,9}", given) else (given, 1)
        if count > len(left := state.words(name)):
            raise BadValue(f"shift has only {len(left)} words left", keyword.place)
        state.assign(name, left[count:])
    else:
        for word in words:
            name, equals, value = expander.text(word).partition("=")
            if command != "export":
                state.unset(name, command == "unsetenv" or not state.is_csh)
                continue
            state.exported.add(_name(name, word))
            if equals or name in state.values:
                state.assign(name, value if equals else state.values[name], is_bourne=True)


def _set(words: list[ShellWord], expander: Expander) -> None:
    """sh's `set -e` and `set -- a b`, or csh's `set a = 1 b=2 c = (x y) c[2] = z`."""
    state = expander.state
    left = words[::-1]
    while left and left[-1].literal != "--" and _SHELL_OPTIONS.fullmatch(left[-1].literal):
        left.pop()
    if (
        left
        and (left[-1].literal.startswith(("-", "+")) or left[-1].literal == "noclobber")
        and left[-1].literal != "--"
    ):
        raise BadValue(
            f"set {left[-1].literal} is an option that startjob lacks; run the job under a shell", left[-1].place
        )
    if left and (left[-1].literal == "--" or not state.is_csh):
        left = left[: -1 if left[-1].literal == "--" else None]
        return state.assign("argv", tuple(each.text for each in expander.arguments(left[::-1], splitting=True)))
    while left:
        target, value = _target_and_value(left, expander, len(words) > 1)
        name, index = re.fullmatch(r"(?s)(.*?)(?:\[([0-9]{1,9})\])?", expander.text(target)).groups()  # type: ignore[union-attr]
        if index:
            items = list(state.words(name))
            if not (0 < int(index) <= len(items) and isinstance(value, str)):
                raise BadValue(f"{name} has no word {index} to set to one word", target.place)
            items[int(index) - 1] = value
        state.assign(_name(name, target), tuple(items) if index else value)


def _target_and_value(left: list[ShellWord], expander: Expander, needs_value: bool) -> tuple[ShellWord, Value]:
    """From the words that are `left`, last first. The = may stand alone, or touch either side."""
    target, rest = _cut_at_equals(left.pop())
    if rest is None and left and left[-1].bare.startswith("="):
        rest = _cut_at_equals(left.pop())[1]
    if rest is None:
        if needs_value:
            raise BadValue("set takes NAME = VALUE; quote a value that has blanks", target.place)
        return target, ""
    if not rest.parts and left:
        rest = left.pop()
    if rest.literal != "(":
        # Several words, from a pattern, a list or a command, make a list.
        texts = [each.text for each in expander.arguments([rest])] if _may_be_several(rest) else [expander.text(rest)]
        return target, texts[0] if len(texts) == 1 else tuple(texts)
    closing = next((n for n in range(len(left) - 1, -1, -1) if left[n].literal == ")"), None)
    if closing is None:
        raise BadValue("this list is never closed", rest.place)
    items = left[:closing:-1]
    left[closing:] = []
    return target, tuple(each.text for each in expander.arguments(items, splitting=True))


def _may_be_several(word: ShellWord) -> bool:
    texts = "".join(part.text for part in word.parts if isinstance(part, Text) and not part.quoted)
    return bool(set(texts) & set("*?[")) or any(
        isinstance(part, Substitution) and isinstance(part.source, Body) for part in word.parts
    )


def _cut_at_equals(word: ShellWord) -> tuple[ShellWord, ShellWord | None]:
    for index, part in enumerate(word.parts):
        if isinstance(part, Text) and not part.quoted and "=" in part.text:
            before, _, after = part.text.partition("=")
            rest = [Text(after), *word.parts[index + 1 :]][not after :]
            return ShellWord([*word.parts[:index], Text(before)], word.place), ShellWord(rest, word.place)
    return word, None


def _name(text: str, word: ShellWord) -> str:
    if not NAME.fullmatch(text):
        raise BadValue(f"{text[:40]!r} is not the name of a variable", word.place)
    return text


def changed_by(root: object) -> set[str]:
    """The variables that this part of a job may change; a few more do no harm."""
    names: set[str] = set()
    for node in descendants(root):
        if isinstance(node, For | Assignment):
            names.add(node.name.literal)
        elif isinstance(node, Variable) and node.operator in ("=", ":="):
            names.add(node.name)
        elif isinstance(node, Command):
            assignments, words = split_assignments(node)
            command = words[0].literal if words else ""
            if command == "set":
                names |= (
                    {"argv"}
                    if any(word.literal == "--" for word in words) or "=" not in "".join(w.bare for w in words)
                    else set()
                )
                words = [
                    word
                    for word, after in zip(words, [*words[1:], words[0]], strict=True)
                    if "=" in word.bare[1:] or after.bare[:1] == "=" or len(words) == 2
                ]
            elif command == "shift":
                names.add("argv")
            targets = (
                assignments if not words else words[:2] if command == "setenv" else words if command in SETTERS else []
            )
            names |= {found[0] for word in targets if (found := NAME.match(word.bare)) and word.literal not in SETTERS}
            names |= {"PWD", "OLDPWD", "cwd"} if command == "cd" else set()
    return names | {each for pair in TWINS.items() if names & set(pair) for each in pair}
