"""Reads one word of a job into its parts: text, and substitutions to be filled in."""

import bisect
import functools
import re
from collections.abc import Iterator
from contextlib import contextmanager

from cards.messages import Message, Place
from uspjob.deck.tree import Body, Expression, ShellWord, Substitution, Text, Variable
from uspjob.errors import Mistakes

# The most constructs inside each other, which bounds the depth of recursion.
MAX_NESTING = 32
# The most terms in an expression, which bounds the time to parse it.
MAX_TERMS = 20_000
# A check stops after so many.
MOST_MISTAKES = 200
NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")

# Curly quotes, as pasted from a web page, work as straight ones. Inside straight ones they are text, unless one
# starts a line, as the quote that closes the cards does.
WORD_END = re.compile(r"[\s|&;<>()]|\Z")
_SPECIAL = r"[\\$`]"
_SINGLE = re.compile(r"'[^']*+'|‘[^‘’\n]*+’")
_CLOSING = {'"': re.compile(r'"|(?<=\n)[^\S\n]*+[“”]'), **dict.fromkeys("“”„", re.compile('["“”]'))}
_CONTINUATION = re.compile(r"\\[^\S\n]*+\n")
_BACKTICKS = re.compile(r"`((?>(?:[^`\\]++|\\.)*))`", re.DOTALL)
_BRACES = re.compile(r"\{[^{}]*?(?:,|\.\.)[^{}]*+\}")
_PARAMETER = r"[A-Za-z_][A-Za-z0-9_]*|{digits}|[*@#?$]"
_PLAIN_NAME, _BRACED_NAME = (re.compile(_PARAMETER.format(digits=digits)) for digits in ("[0-9]", "[0-9]+"))
_OPERATOR = re.compile(r":?[-=+?]|%%?|##?")
_MODIFIER = re.compile(r":(g?[ehrtq])")
_OTHER_MODIFIER = re.compile(r":[ga]?[lusxQ](?!\w)")
_END_OF = {mark: re.compile(re.escape(mark)) for mark in "]}"} | {"": re.compile(r"\Z")}


@functools.cache
def _word_ends(end: str, is_csh: bool) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """What ends a word, and what ends a run of plain text in it."""
    # In the C shell a comment may start within a word, and a line's continuation is a blank.
    if is_csh and end not in (each.pattern for each in _END_OF.values()):
        end = f"{end}|#|{_CONTINUATION.pattern}"
    return re.compile(end), re.compile(f"{end}|{_SPECIAL}|['‘\"“”„]")


class JobText:
    """A job's text, and the mistakes that have been found in it."""

    def __init__(self, text: str, file: str, is_csh: bool, mistakes: list[Message]) -> None:
        self.text = text
        self.file = file
        self.is_csh = is_csh
        self.mistakes = mistakes
        self.lines = text.split("\n")
        self.starts = [0, *(match.end() for match in re.finditer("\n", text))]
        self.depth = 0

    def place(self, offset: int) -> Place:
        line = bisect.bisect_right(self.starts, offset)
        return Place(self.file, line, offset - self.starts[line - 1] + 1, self.lines[line - 1])

    def deepen(self, place: Place, levels: int = 1) -> None:
        self.depth += levels
        if self.depth > MAX_NESTING:
            raise Mistakes([Message(f"the job is nested deeper than the limit of {MAX_NESTING}", place)])


class WordReader:
    """`text` starts at `base` in the job's text. A subclass reads the commands and expressions within words."""

    def __init__(self, job: JobText, text: str, base: int = 0) -> None:
        self.job = job
        self.text = text
        self.base = base
        self.at = 0

    def commands_until_close(self) -> Body:
        raise NotImplementedError

    def commands_of(self, text: str, start: int) -> Body:
        raise NotImplementedError

    def arithmetic(self) -> Expression:
        raise NotImplementedError

    def place(self, offset: int | None = None) -> Place:
        return self.job.place(self.base + (self.at if offset is None else offset))

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.at):
            self.at = match.end()
        return match

    def refuse(self, what: str, offset: int) -> None:
        advice = f"run the job under {'csh' if self.job.is_csh else 'sh'}"
        self.job.mistakes.append(Message(f"{what} is shell syntax that startjob lacks; {advice}", self.place(offset)))
        if len(self.job.mistakes) > MOST_MISTAKES:
            raise Mistakes([])

    def fault(self, cause: str, offset: int) -> Mistakes:
        """For a mistake after which nothing more can be read."""
        return Mistakes([Message(cause, self.place(offset))])

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.job.deepen(self.place())
        yield
        self.job.depth -= 1

    def word(self, end: re.Pattern[str] = WORD_END) -> ShellWord:
        word = ShellWord([], self.place())
        quotations = []
        end, stop = _word_ends(end.pattern, self.job.is_csh)
        while not end.match(self.text, start := self.at) and start < len(self.text):
            mark = self.text[start]
            if single := self.take(_SINGLE):
                word.parts.append(Text(single[0][1:-1].replace("\\\n", "\n" if self.job.is_csh else "\\\n"), True))
            elif mark == "'":
                raise self.fault("this quote is never closed", start)
            elif mark in _CLOSING:
                self.at += 1
                parts, text = self._quoted(_CLOSING[mark], '$`"\\', start)
                word.parts += parts or [Text("", True)]
                quotations.append((text, self.place(start).line))
            elif mark == "\\":
                if not self.take(_CONTINUATION):
                    word.parts.append(Text(self.text[start + 1 : start + 2], True))
                    self.at += 2
            elif mark in "$`" and (part := self._substitution(False)):
                word.parts.append(part)
            else:
                found = stop.search(self.text, start + 1)
                self.at = found.start() if found else len(self.text)
                self._add_text(word, start)
        word.quotation = quotations[0] if len(quotations) == 1 else None
        return word

    def _add_text(self, word: ShellWord, start: int) -> None:
        text = self.text[start : self.at]
        if braces := _BRACES.search(text):
            self.refuse(f"the pattern {braces[0][:40]}", start + braces.start())
        if word.parts and isinstance(last := word.parts[-1], Text) and not last.quoted and len(last.text) < 256:
            last.text += text
        else:
            word.parts.append(Text(text))

    def here_document(self, is_literal: bool) -> ShellWord:
        """All of `text`."""
        parts: list[Text | Substitution] = (
            [Text(self.text, True)] if is_literal else self._quoted(_END_OF[""], "$`\\", 0)[0]
        )
        return ShellWord(parts, self.place(0), (self.text, self.place(0).line))

    def _quoted(self, closing: re.Pattern[str], escaped: str, opening: int) -> tuple[list[Text | Substitution], str]:
        """The parts up to the closing mark, which is passed; and their text as written."""
        parts: list[Text | Substitution] = []
        first = self.at
        stop = re.compile(f"{closing.pattern}|{_SPECIAL}")
        while found := stop.search(self.text, self.at):
            parts += [Text(self.text[self.at : found.start()], True)] * (found.start() > self.at)
            self.at = start = found.start()
            if self.take(closing):
                return parts, self.text[first:start]
            if self.take(_CONTINUATION):
                parts += [Text("\\\n" if closing is _END_OF[""] else "\n", True)] * self.job.is_csh
                continue
            if found[0] != "\\" and (part := self._substitution(True)):
                part.span = start - first, self.at - first
                parts.append(part)
            else:
                self.at = start + 1 + (found[0] == "\\" and self.text[start + 1 : start + 2] in tuple(escaped))
                parts.append(Text(self.text[self.at - 1], True))
        raise self.fault("this quote is never closed", opening)

    def _substitution(self, quoted: bool) -> Substitution | None:
        """None, with nothing read, for a $ that is only text."""
        start = self.at
        source = None
        with self.nested():
            if self.text[start] == "`":
                if not (match := self.take(_BACKTICKS)):
                    raise self.fault("this backtick is never closed", start)
                return Substitution(
                    self.commands_of(re.sub(r"\\([$`\\])", r"\1", match[1]), start + 1), quoted, self.place(start)
                )
            self.at += 3 if self.text.startswith("$((", start) else 2 if self.text.startswith("$(", start) else 1
            source = [lambda: self._variable(quoted), self.commands_until_close, self.arithmetic][self.at - start - 1]()
        if source is None:
            self.at = start
            return None
        return Substitution(source, quoted, self.place(start))

    def _variable(self, quoted: bool) -> Variable | None:
        start = self.at - 1
        is_csh = self.job.is_csh
        braced = self.text.startswith("{", self.at)
        self.at += braced
        prefix = self.text[self.at : self.at + 1]
        operator = {"#": "count" if is_csh else "length" * braced, "?": "is set" * is_csh}.get(prefix, "")
        if operator and (
            NAME.match(self.text, self.at + 1) or (braced and self.text[self.at + 1 : self.at + 2].isdigit())
        ):
            self.at += 1
        else:
            operator = ""
        if not (name := self.take(_BRACED_NAME if braced else _PLAIN_NAME)):
            if braced or prefix in ("!", "<"):
                self.refuse(self.text[start : self.at + 1], start)
            return None
        variable = Variable(name[0], operator)
        if is_csh and NAME.match(name[0]) and self.text.startswith("[", self.at):
            self.at += 1
            variable.subscript = self._until("]", False, start)
        while is_csh and (modifier := self.take(_MODIFIER)):
            variable.modifiers += (modifier[1],)
        if is_csh and (modifier := self.take(_OTHER_MODIFIER)):
            self.refuse(f"the modifier {modifier[0]}", modifier.start())
        if braced and not operator and (found := self.take(_OPERATOR)):
            # A pattern's wildcards work even within double quotes.
            variable.operator = found[0]
            variable.operand = self._until("}", quoted and found[0][0] not in "%#", start)
        elif braced and not self.take(_END_OF["}"]):
            self.refuse(self.text[start : self.at + 1].strip() + "...}", start)
            return None
        return variable

    def _until(self, mark: str, quoted: bool, opening: int) -> ShellWord:
        word = self.word(_END_OF[mark])
        if not self.take(_END_OF[mark]):
            raise self.fault(f"this has no closing {mark}", opening)
        for part in word.parts:
            part.quoted |= quoted
        return word
