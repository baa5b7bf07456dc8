"""The startjob command."""

from typing import NoReturn

from uspjob import process
from uspjob.errors import UsageError
from uspjob.parameters import flags, scanning
from uspjob.parameters.shared import EngineFlags
from uspjob.surroundings import say

_ABOUT = "Checks a whole job file, runs it, and writes JOB.log. The ARGs are $1, $2 ... in the job."


class Startjob(EngineFlags):
    check: bool = flags.switch(
        "--check", "only check the job; print each step's parameters, or why it cannot be checked yet"
    )


def main() -> NoReturn:
    process.run_command("startjob", _command)


def _command(words: list[str]) -> int:
    arguments = [scanning.Argument(word) for word in words]
    found = scanning.scan(Startjob, arguments, until_other=True)
    if set(words[: len(words) - len(found.others)]) & set(flags.HELP_FLAGS):
        print(flags.usage(Startjob, "startjob [FLAG ...] JOB [ARG ...]", _ABOUT))
        return 0
    settings = scanning.build(Startjob, found)
    if not found.others:
        raise UsageError("give a job file: startjob JOB; catpat prints one to start from")
    job_path, *rest = (argument.text for argument in found.others)
    own = {flag.spelling for flag in Startjob.FLAGS.values()}
    if "--" not in words and (late := [word for word in rest if word.split("=")[0] in own]):
        # `startjob job --check` must not run the job.
        raise UsageError(f"put {late[0]} before the job file; to pass it to the job, write: startjob -- JOB {late[0]}")
    from uspjob.deck.check import check_job

    job = check_job(job_path, rest, compares=settings.check)
    if settings.check:
        for warning in job.warnings:
            say(f"startjob: warning: {warning}")
        for number, step in enumerate(job.steps, 1):
            print(step.describe(number))
        return 0
    from uspjob.deck.interpreter import run_job

    return run_job(job, settings, lambda text: say(f"startjob: {text}"), say)
