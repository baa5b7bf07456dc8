"""Parses tokens by the two grammars, into the tree."""

import functools
import itertools
import os
from collections.abc import Iterator, Mapping
from typing import Any

import lark
from lark.lexer import Lexer

from cards.messages import Message, Place
from uspjob.deck import tree
from uspjob.deck.tree import Body, Command, Expression, Redirection, ShellWord, Statement, Text
from uspjob.deck.words import NAME, JobText
from uspjob.errors import Mistakes

_FORMS = {
    "fi": "if COMMANDS; then ... fi",
    "endif": "if (EXPRESSION) then ... endif",
    "done": "for x in a b; do ... done, or while COMMANDS; do ... done",
    "end": "foreach x (a b) ... end, or while (EXPRESSION) ... end",
    "esac": "case WORD in PATTERN) ... ;; esac",
    "endsw": "switch (WORD) case PATTERN: ... breaksw endsw",
}


class _GivenTokens(Lexer):
    def __init__(self, _configuration: object) -> None:
        pass

    def lex(self, tokens: list[lark.Token]) -> Iterator[lark.Token]:  # type: ignore[override]
        return iter(tokens)


@functools.cache
def _parser(name: str) -> lark.Lark:
    with open(os.path.join(os.path.dirname(__file__), f"{name}.lark"), encoding="utf-8") as grammar:
        return lark.Lark(grammar.read(), start=name, parser="lalr", lexer=_GivenTokens)


def parse_job(tokens: Any, job: JobText, unclosed: lark.Token | None, closers: Mapping[str, str]) -> Body:
    """`unclosed` is the last construct that never ended, and `closers` has the word that ends each kind."""
    try:
        return _transformed(_JobBuilder(job), _parser("job").parse(tokens))
    except lark.UnexpectedToken as error:
        token = error.token
    index = len(tokens) if token.type == "$END" else next(n for n, each in enumerate(tokens) if each is token)
    before = tokens[index - 1] if index else token
    shown = "the end of the line" if token.type == "$END" or token == "\n" else f"'{token}'"
    if before.type == "ARROW":
        cause = f"{before} needs the name of a file, not {shown}"
    elif before.type in ("PIPE", "AND", "OR") or token.type in ("PIPE", "AND", "OR"):
        token = before if before.type in ("PIPE", "AND", "OR") else token
        cause = f"{token} needs a command on each side; a line that goes on ends in {token} or \\"
    elif unclosed and (token.type == "$END" or str(token) in closers.values()):
        what = "loop" if closers[unclosed.type] in ("done", "end") else f"'{unclosed}'"
        token = unclosed
        cause = f"this {what} has no '{closers[unclosed.type]}'"
    else:
        openers = (closers[each.type] for each in reversed(tokens[:index]) if closers.get(each.type) in _FORMS)
        form = _FORMS.get(str(token)) or _FORMS.get(next(openers, ""))
        cause = f"{shown} is out of place here" + f"; the form is {form}" * bool(form)
    raise Mistakes([Message(cause, job.place(token.start_pos or 0))])


def parse_expression(tokens: Any, job: JobText, end: int) -> Expression:
    try:
        return _transformed(_ExpressionBuilder(), lark.Tree("whole", [_parser("expression").parse(tokens)]))
    except lark.UnexpectedToken as error:
        at_end = error.token.type == "$END"
        cause = "this expression ends too soon" if at_end else f"'{error.token}' is out of place in this expression"
        raise Mistakes([Message(cause, job.place(end if at_end else error.token.start_pos or 0))]) from None


def _transformed(builder: "_Builder", parsed: Any) -> Any:
    try:
        return builder.transform(parsed)
    except lark.exceptions.VisitError as error:
        raise error.orig_exc from None


class _Builder(lark.visitors.Transformer_NonRecursive[Any, Any]):
    def __default_token__(self, token: lark.Token) -> Any:
        return token if token.type in ("PIPE", "ARROW") else token.value


@lark.v_args(inline=True)
class _ExpressionBuilder(_Builder):
    def __default__(self, _rule: Any, children: list[Any], _meta: Any) -> Expression:
        return tree.Operation(children[1::2], children[::2])

    def whole(self, expression: Expression) -> Expression:
        return expression

    def prefixed(self, operator: str, operand: Expression) -> Expression:
        return tree.Operation([operator], [operand])

    def choice(self, *operands: Expression) -> Expression:
        return tree.Operation(["?", ":"], list(operands))

    def assignment(self, name: ShellWord, operator: str, value: Expression) -> Expression:
        return tree.Assignment(_named(name), operator[:-1], value)


def _named(word: ShellWord) -> ShellWord:
    if not NAME.fullmatch(word.literal):
        raise Mistakes([Message(f"{word.bare[:40] or 'this'} is not the name of a variable", word.place)])
    return word


def _may_be_unset(tested: object, only_arguments: bool) -> None:
    """A test of a variable is how a deck finds that it is missing, so there `$1` is as `${1-}`."""
    for node in [each for each in tree.descendants(tested) if isinstance(each, tree.Variable) and not each.operator]:
        if node.name.isdigit() or (node.name.isidentifier() and not only_arguments):
            node.operator = "-"
            node.operand = ShellWord([], Place("", 0, 0, ""))


@lark.v_args(inline=True)
class _JobBuilder(_Builder):
    def __init__(self, text: JobText) -> None:
        super().__init__()
        self.text = text

    def __default__(self, _rule: Any, children: list[Any], _meta: Any) -> list[Any]:
        return children

    def job(self, body: Body) -> Body:
        return body

    def body(self, *statements: Statement) -> Body:
        return Body(list(statements))

    def background(self, statement: Statement) -> Statement:
        return tree.Background(statement)

    def statement(self, *items: Any) -> Statement:
        if not self.text.is_csh:
            return tree.AndOr(list(items[::2]), list(items[1::2]))
        # The C shell binds && more tightly than ||.
        runs = [list(run)[::2] for is_or, run in itertools.groupby(items, lambda item: item == "||") if not is_or]
        return tree.AndOr([tree.AndOr(run, ["&&"] * (len(run) - 1)) for run in runs], ["||"] * (len(runs) - 1))

    def negated(self, _mark: str, statement: Statement) -> Statement:
        return tree.Not(statement)

    def one_line_if(self, condition: Statement, statement: Statement) -> Statement:
        return tree.If([self.condition(condition)], [statement])

    def stages(self, *items: Any) -> Statement:
        stages = list(items[::2])
        pipes = items[1::2]
        for index, pipe in enumerate(pipes):
            if pipe == "|&":
                errors = Redirection("2>&", ShellWord([Text("1")], self.text.place(pipe.start_pos)))
                if isinstance(stage := stages[index], Command):
                    stage.redirections.append(errors)
                else:
                    stages[index] = tree.Redirected(stage, [errors])
        return tree.Pipeline(
            stages, stages[0].place if isinstance(stages[0], Command) else self.text.place(pipes[0].start_pos)
        )

    def redirected(self, statement: Statement, *redirections: Redirection) -> Statement:
        return tree.Redirected(statement, list(redirections))

    def simple(self, *items: ShellWord | Redirection) -> Statement:
        words = [each for each in items if isinstance(each, ShellWord)]
        redirections = [each for each in items if isinstance(each, Redirection)]
        if words and words[0].literal in ("test", "["):
            _may_be_unset(words, self.text.is_csh)
        return Command(words, redirections, (words[0] if words else redirections[0].target).place)

    def redirection(self, arrow: lark.Token, target: ShellWord) -> Redirection:
        return Redirection("<<" if arrow.value == "<<-" else arrow.value, target)

    def subshell(self, body: Body) -> Statement:
        return Body(body.statements, is_subshell=True)

    group = job

    def condition(self, condition: Statement) -> Statement:
        _may_be_unset(condition, True)
        return condition

    def conditional(self, *branches: Any) -> Statement:
        pairs = [each for each in branches if isinstance(each, list)]
        return tree.If([pair[0] for pair in pairs], [*(pair[1] for pair in pairs), *branches[len(pairs) :]])

    def while_loop(self, condition: Statement, body: Body) -> Statement:
        return tree.While(condition, body)

    def until_loop(self, condition: Statement, body: Body) -> Statement:
        return tree.While(condition, body, until=True)

    def for_loop(self, name: ShellWord, *rest: Any) -> Statement:
        return tree.For(_named(name), rest[0] if rest[1:] else None, rest[-1])

    def case(self, word: ShellWord, *arms: Any) -> Statement:
        _may_be_unset(word, True)
        return tree.Case(word, [arm[0] for arm in arms], [arm[1] for arm in arms], False)

    def switch(self, word: ShellWord, *arms: Any) -> Statement:
        _may_be_unset(word, True)
        return tree.Case(word, [arm[0] for arm in arms], [arm[1] for arm in arms], True)
