"""Cuts a job's text into the tokens of job.lark and expression.lark, and has those parse them."""

import re
from collections.abc import Iterator
from typing import Any

import lark

from cards.messages import Message
from uspjob.deck import syntax
from uspjob.deck.tree import (
    REFUSED_COMMAND,
    Assignment,
    Body,
    Evaluation,
    Expression,
    ShellWord,
    Substitution,
    Text,
    Variable,
)
from uspjob.deck.words import MAX_TERMS, NAME, WORD_END, JobText, WordReader
from uspjob.errors import Mistakes

_CSH_FIRST_LINE = re.compile(r"\s*#!.*csh\b")
# Statements that only the C shell has. One-line conditions are the C shell's too where there is no fi or done.
_CSH_STATEMENTS = re.compile(
    r"(?:^|;)[^\S\n]*+(?:(?:foreach|setenv|unsetenv|switch|@)[^\S\n]|(?:endif|endsw)[^\S\n]*+(?:$|[;#])|set[^\S\n]++\w++[^\S\n]*+=)",
    re.MULTILINE,
)
_CSH_CONDITION = re.compile(r"^[^\S\n]*+(?:if|while)[^\S\n]*+\(", re.MULTILINE)
_SH_CLOSER = re.compile(r"\b(?:fi|done)\b")
_NOT_STATEMENTS = re.compile(
    r"""<<-?[^\S\n]*+['"\\]?(\w++)(?s:.)*?\n\t*+['"]?\1\b|(?<!\S)#.*+|\\.|'[^']*+'|"(?>(?:[^"\\]++|\\(?s:.))*)\""""
)

# Groups are atomic, not possessive: Python 3.11.2 loses its place in (?:...)*+ after a branch that fails.
_BLANKS = re.compile(r"(?>(?:[^\S\n]++|\\[^\S\n]*+\n|#.*+)*)")
_OPERATOR = re.compile(r"&&|\|\||\|&?|;;|[;\n]|&>>?|&|<<<|<>|[<>]\(|[0-9]?(?:<<-?|<&?|>>?&?!?|>\|)|[()]")
_ARROWS = {">", ">>", "<", "<<", "<<-", ">&", ">>&", "2>", "2>>", "2>&", "1>&"}
_OPERATORS = {
    "&&": "AND",
    "||": "OR",
    "|": "PIPE",
    "|&": "PIPE",
    ";;": "_ARM_END",
    "&": "_AMPERSAND",
    "(": "_OPEN",
    ")": "_CLOSE",
}
_OPERATORS |= dict.fromkeys(";\n", "_SEPARATOR")
_KEYWORDS = {word: f"_{word.upper()}" for word in ("if", "then", "elif", "else", "fi", "while", "until", "for", "do")}
_KEYWORDS |= {
    word: f"_{word.upper()}" for word in ("done", "case", "esac", "endif", "foreach", "end", "switch", "endsw")
}
_KEYWORDS |= {"!": "NOT", "{": "_OPEN_BRACE", "}": "_CLOSE_BRACE"}
_REFUSED = {"function", "return", "local", "eval", "trap", "onintr", "goto", "alias", "unalias", "source", ".", "exec"}
_REFUSED |= {"read", "select", "getopts", "repeat", "[[", "let", "readonly", "declare", "typeset", "command", "type"}
_REFUSED |= {"umask", "ulimit", "limit", "unlimit", "shopt", "pushd", "popd", "jobs"}
# What ends each construct.
_CLOSERS = {"_IF": "fi", "_CSH_IF": "endif", "_CASE": "esac", "_SWITCH": "endsw", "_OPEN": ")", "_OPEN_BRACE": "}"}
_CLOSERS |= dict.fromkeys(("_WHILE", "_UNTIL", "_FOR"), "done") | dict.fromkeys(("_CSH_WHILE", "_FOREACH"), "end")
_BEFORE_A_COMMAND = {"_SEPARATOR", "_AMPERSAND", "AND", "OR", "PIPE", "NOT", "CONDITION", "LABEL", "_OPEN_BRACE"}
_BEFORE_A_COMMAND |= {"_IF", "_THEN", "_ELIF", "_ELSE", "_WHILE", "_UNTIL", "_DO"}
_PARENTHESIS = re.compile(r"[^\S\n]*+\(")
_IF_WORD = re.compile(r"[^\S\n]++if(?=[^\S\n]*+\()")
_THEN_WORD = re.compile(r"then(?![^\s;])")
_MORE_ON_THE_LINE = re.compile(r"[^\S\n]*+[^\s#]")
_LABEL_END = re.compile(rf":(?=\s)|{WORD_END.pattern}")

_EXPRESSION_KINDS = {
    **{"||": "OR", "&&": "AND", "|": "BIT_OR", "^": "BIT_XOR", "&": "BIT_AND", "(": "_OPEN", ")": "_CLOSE"},
    **{"?": "_QUESTION", ":": "_COLON"},
    **{
        operator: kind
        for kind, operators in {
            "EQUALITY": "== != =~ !~",
            "COMPARISON": "< > <= >=",
            "SHIFT": "<< >>",
            "SIGN": "+ -",
            "PRODUCT": "* / %",
            "PREFIX": "! ~ -e -f -d -z -s -r -w -x -l",
            "ASSIGN": "= += -= *= /= %=",
        }.items()
        for operator in operators.split()
    },
}
# The C shell needs blanks around most operators, since they may also be part of a word.
_CSH_OPERATOR = re.compile(r"\|\|?|&&?|<<|>>|[<>]=?|[()]|(?:[=!][=~]|[-+*/%^~]|-[efdzsrwxl])(?=[\s(])|!")
_SH_OPERATOR = re.compile(r"\|\|?|&&?|<<|>>|[-+*/%<>=!]=?|[()^~?:]")
_SH_OPERAND_END = re.compile(r"[-+*/%<>=!|&()^~?:\s]|\Z")
_ASSIGNED = re.compile(r"\s*+[-+*/%]?=(?!=)")
_CALCULATION = re.compile(rf"[^\S\n]*+({NAME.pattern})(?:\[([^\]\n]*+)\])?[^\S\n]*+(\+\+|--|[-+*/%]?=)")


def parse(text: str, file: str, mistakes: list[Message]) -> tuple[Body, bool]:
    """The tree, and whether the job is C shell. Adds to `mistakes`, and raises Mistakes if the job has no shape that
    could be checked further."""
    statements = _NOT_STATEMENTS.sub("", text)
    is_csh = bool(_CSH_FIRST_LINE.match(text) or _CSH_STATEMENTS.search(statements))
    is_csh |= bool(_CSH_CONDITION.search(statements)) and not _SH_CLOSER.search(statements)
    # Two newlines, since a last line may end in a backslash.
    job = JobText(text + "\n\n", file, is_csh, mistakes)
    return _Lexer(job, job.text).commands(), is_csh


class _Position:
    """Where the lexer is in the grammar, as far as that changes the meaning of the next characters."""

    def __init__(self, job: JobText) -> None:
        self.job = job
        self.opened = list[lark.Token]()
        self.before_last = self.last = lark.Token("_SEPARATOR", "")
        self.at_start = True
        self.in_patterns = False
        self.in_list = False
        self.command = ""
        self.one_line_ifs = 0

    @property
    def within(self) -> str:
        return self.opened[-1].type if self.opened else ""

    @property
    def goes_on(self) -> bool:
        """Whether a newline here ends nothing."""
        return self.in_patterns or self.last.type in ("PIPE", "AND", "OR") or self.before_last.type == "_CASE"

    def passing(self, token: lark.Token) -> lark.Token:
        kind = token.type
        # Parentheses around patterns, or the words of foreach and switch, hold no commands.
        is_list = (kind == "_OPEN" and not self.at_start) or (kind == "_CLOSE" and (self.in_list or self.in_patterns))
        if kind in _CLOSERS and not is_list:
            self.opened.append(token)
            self.job.deepen(self.job.place(token.start_pos or 0))
        elif self.opened and not is_list and kind != "WORD" and token == _CLOSERS[self.within]:
            self.opened.pop()
            self.job.depth -= 1
        if kind == "_SEPARATOR":
            self.job.depth = self.job.depth - self.one_line_ifs
            self.one_line_ifs = 0
        if kind in ("_OPEN", "_CLOSE"):
            self.in_list = is_list and kind == "_OPEN"
        if kind != "ARROW":
            self.command = "" if kind != "WORD" else token.value.literal if self.at_start else self.command
        self.at_start = (
            kind in _BEFORE_A_COMMAND or (kind == "_OPEN" and not is_list) or (kind == "_CLOSE" and self.in_patterns)
        )
        begins_patterns = kind == "_ARM_END" or (kind == "_IN" and self.within == "_CASE")
        self.in_patterns = begins_patterns or (self.in_patterns and kind not in ("_CLOSE", "_ESAC"))
        self.before_last = self.last
        self.last = token
        return token


class _Lexer(WordReader):
    def commands(self, until_close: bool = False) -> Body:
        position = _Position(self.job)
        tokens = list(self._tokens(position, until_close))
        self.job.depth -= len(position.opened) + position.one_line_ifs
        return syntax.parse_job(tokens, self.job, position.opened[-1] if position.opened else None, _CLOSERS)

    def commands_until_close(self) -> Body:
        return self.commands(until_close=True)

    def commands_of(self, text: str, start: int) -> Body:
        return _Lexer(self.job, text, self.base + start).commands()

    def _token(self, kind: str, start: int, value: Any = None) -> lark.Token:
        token = lark.Token(kind, self.text[start : min(self.at, start + 40)], self.base + start)
        token.value = str(token) if value is None else value
        return token

    def _tokens(self, position: _Position, until_close: bool) -> Iterator[lark.Token]:
        begun = self.at
        documents = list[tuple[ShellWord, str]]()
        while self.take(_BLANKS) and (start := self.at) < len(self.text):
            if (operator := self.take(_OPERATOR)) and operator[0] == "\n":
                self._read_documents(documents)
                if position.goes_on:
                    continue
            if operator and operator[0] == ")" and until_close and not position.opened and position.command != "set":
                return
            token = self._operator(operator[0], start, position) if operator else self._word(start, position)
            if token.type == "WORD" and position.last.type == "ARROW" and position.last.value.startswith("<<"):
                documents.append((token.value, position.last.value))
            yield position.passing(token)
            if token.type in ("_CSH_IF", "_ELSE_IF", "_CSH_WHILE"):
                yield position.passing(self._condition())
                self.take(_BLANKS)
                if token.type == "_CSH_IF" and not _THEN_WORD.match(self.text, self.at):
                    position.opened.pop()
                    position.one_line_ifs += 1
        self._read_documents(documents)
        if until_close:
            raise self.fault("this $( is never closed", begun - 2)

    def _operator(self, text: str, start: int, position: _Position) -> lark.Token:
        if text in ("(", ")") and position.command in ("set", "exit"):
            is_ours = text == "(" or position.in_list
            position.in_list = text == "("
            if is_ours:
                return self._token("WORD", start, ShellWord([Text(text)], self.place(start)))
        if text == "(" and position.command and self.text[self.at : self.at + 9].strip().startswith(")"):
            self.refuse(
                f"the function {position.command}()",
                position.last.start_pos - self.base if position.last.start_pos else 0,
            )
            raise Mistakes([])
        if (
            text == ";"
            and self.job.is_csh
            and position.command == "continue"
            and _MORE_ON_THE_LINE.match(self.text, self.at)
        ):
            self.refuse("a command after continue on its line", start)
        if text in _OPERATORS:
            return self._token("_BAR" if position.in_patterns and text == "|" else _OPERATORS[text], start)
        if text[0].isdigit() and _CSH_FIRST_LINE.match(self.job.text):
            cause = (
                f"the C shell takes {text} as the word {text[0]} and {text[1:]}; write >& for both outputs, "
                "or add a blank"
            )
            self.job.mistakes.append(Message(cause, self.place(start)))
        arrow = text.rstrip("!|").removeprefix("0")
        arrow = arrow[1:] if arrow in ("1>", "1>>") else arrow
        if arrow not in _ARROWS:
            self.refuse("process substitution" if text.endswith("(") else f"the redirection {text}", start)
            if text.endswith("("):
                raise Mistakes([])
        return self._token("ARROW", start, arrow)

    def _word(self, start: int, position: _Position) -> lark.Token:
        word = self.word()
        text = word.literal
        is_csh = self.job.is_csh
        ends_patterns = position.in_patterns and text == "esac" and position.last.type != "_BAR"
        if ends_patterns or (position.before_last.type in ("_FOR", "_CASE") and text in ("in", "do")):
            return self._token(f"_{text.upper()}", start)
        if word.bare.startswith("IFS=") and (position.at_start or position.command in ("", "export")):
            self.refuse("a change of IFS", start)
        if not position.at_start:
            return self._token("WORD", start, word)
        if position.within == "_SWITCH" and text in ("case", "default", "default:"):
            return self._label(start, text)
        if is_csh and text in ("if", "while") and _PARENTHESIS.match(self.text, self.at):
            return self._token(f"_CSH_{text.upper()}", start)
        if position.within == "_CSH_IF" and text == "else" and self.take(_IF_WORD):
            return self._token("_ELSE_IF", start)
        if is_csh and word.bare.startswith("@"):
            return self._calculation(start)
        if text in _REFUSED or (text.endswith(":") and NAME.fullmatch(text[:-1])):
            self.refuse(f"the label {text}" if text.endswith(":") else f"'{text}'", start)
            if text in ("function", "select", "[["):
                raise Mistakes([])
            word.parts = [Text(REFUSED_COMMAND, True)]
        word.parts = [Text("cd")] if text == "chdir" else word.parts
        return self._token(_KEYWORDS[text], start) if text in _KEYWORDS else self._token("WORD", start, word)

    def _label(self, start: int, text: str) -> lark.Token:
        if text == "case":
            self.take(_BLANKS)
        pattern = self.word(_LABEL_END) if text == "case" else ShellWord([Text("*")], self.place(start))
        if text != "default:" and not self.take(re.compile(r"[^\S\n]*+:")):
            raise self.fault(f"this {text} needs a : after it", start)
        return self._token("LABEL", start, pattern)

    def _read_documents(self, documents: list[tuple[ShellWord, str]]) -> None:
        """Each word after << names the line that ends its document, and becomes that document."""
        for word, arrow in documents:
            texts = [part for part in word.parts if isinstance(part, Text)]
            mark = "".join(part.text for part in texts)
            tabs = "\t*+" * (arrow == "<<-")
            # The C shell repeats the quotes on the last line.
            last = re.compile(rf"""^{tabs}['"\\]?{re.escape(mark)}['"]?[^\S\n]*+$\n?""", re.MULTILINE).search(
                self.text, self.at
            )
            if not last:
                raise Mistakes([Message(f"this here-document has no last line, {mark[:40]}", word.place)])
            written = self.text[self.at : last.start()]
            is_literal = any(part.quoted for part in texts)
            document = _Lexer(self.job, written, self.base + self.at).here_document(is_literal)
            for index, part in enumerate(document.parts if tabs else ()):
                if isinstance(part, Text):
                    part.text = re.sub(r"(?<=\n)\t+", "", part.text if index else part.text.lstrip("\t"))
            word.parts = document.parts
            word.place = document.place
            word.quotation = document.quotation
            self.at = last.end()
        documents.clear()

    def _condition(self) -> lark.Token:
        start = self.at
        self.take(_PARENTHESIS)
        return self._token("CONDITION", start, Evaluation(self._expression(_CSH_OPERATOR, WORD_END, ")"), True))

    def _calculation(self, start: int) -> lark.Token:
        self.at = start + 1
        if not (target := self.take(_CALCULATION)):
            raise self.fault("@ takes NAME = EXPRESSION, NAME += EXPRESSION or NAME++", start)
        name = ShellWord([Text(target[1])], self.place(target.start(1)))
        steps = target[3] in ("++", "--")
        index = None if target[2] is None else _Lexer(self.job, target[2], self.base + target.start(2)).word()
        value = ShellWord([Text("1")], name.place) if steps else self._expression(_CSH_OPERATOR, WORD_END, "")
        return self._token(
            "CALCULATION", start, Evaluation(Assignment(name, target[3].rstrip("=")[:1], value, index), False)
        )

    def arithmetic(self) -> Expression:
        return self._expression(_SH_OPERATOR, _SH_OPERAND_END, "))")

    def _expression(self, operators: re.Pattern[str], operand_end: re.Pattern[str], closing: str) -> Expression:
        """Up to `closing`, which is passed; or without one, to the end of the command."""
        tokens = list[lark.Token]()
        begun = self.at
        before = self.job.depth
        depth = prefixes = branches = terms = 0
        blanks = _BLANKS if closing != "))" else re.compile(r"(?>(?:\s++|\\\n)*)")
        while self.take(blanks) and (start := self.at) < len(self.text):
            if not depth and (self.text.startswith(closing, start) if closing else self.text[start] in ";\n&|)"):
                self.at = start + len(closing)
                self.job.depth = before
                return syntax.parse_expression(tokens, self.job, self.base + start)
            is_pattern = bool(tokens) and tokens[-1].value in ("=~", "!~")
            if not is_pattern and (operator := self.take(operators)):
                tokens.append(self._token(_EXPRESSION_KINDS[operator[0]], start))
                depth += (operator[0] == "(") - (operator[0] == ")")
            elif (word := self.word(operand_end)).literal == "{":
                self.refuse("a command in { }", start)
                raise Mistakes([])
            elif self.at == start:
                break
            else:
                # In $((...)) a name stands for its value, unless it is being assigned.
                if closing == "))" and NAME.fullmatch(word.literal) and not _ASSIGNED.match(self.text, self.at):
                    word.parts = [Substitution(Variable(word.literal), True, word.place)]
                tokens.append(self._token("WORD", start, word))
                if (terms := terms + 1) > MAX_TERMS:
                    raise self.fault(f"this expression has more than the limit of {MAX_TERMS} terms", begun)
            # Prefixes, choices and assignments nest as parentheses do.
            prefixes = prefixes + 1 if tokens[-1].type in ("PREFIX", "SIGN", "_OPEN") else 0
            branches += tokens[-1].type in ("_QUESTION", "ASSIGN")
            if deeper := before + max(depth, prefixes) + branches - self.job.depth:
                self.job.deepen(self.place(start), deeper)
        raise self.fault(f"this expression has no closing {closing or ')'}", begun - len(closing))
