"""The catpat command. Only `catpat NAME FILE` needs more than the patterns themselves."""

import sys

import catpat


def main() -> int:
    if len(sys.argv) != 3 or sys.argv[1] not in catpat.names():
        return catpat.main()
    from uspjob import process

    process.run_command("catpat", _filled)


def _filled(words: list[str]) -> None:
    from uspjob import report
    from uspjob.editing import filling
    from uspjob.parameters.shared import InputFlags
    from uspjob.tools.tool import opened

    text = catpat.pattern(words[0])
    # The survey's folder holds several lines and their models, which are not one data set.
    if words[0] != "survey":
        with report.on_standard_error("catpat").active(), opened("catpat", words[1], InputFlags()) as (source, reader):
            text = filling.with_settings(text, reader.rereadable(source), reader)
    sys.stdout.buffer.write(filling.with_name(text, words[1]).encode("utf-8", "surrogateescape"))
