"""Job and card files as people save them give what the clean file gives."""

import re
from pathlib import Path

import pytest

import catpat
from uspjob import programs
from uspjob.deck.check import check_job
from uspjob.errors import Mistakes
from uspjob.parameters.scanning import Argument
from uspjob.programs.piestkt import Angles, Filt, Gscl, Pies

JOB = catpat.pattern("piestkt")
CARDS = JOB.split('"\\\n')[1].split('"')[0]
WANTED = (Pies(), Gscl(), Filt(None, None, 4, 10, 45, 60), *(Angles(n, 5 * n - 35, 10, 1) for n in (1, 7, 13)))


def numbered(text):
    return re.sub(r"(?m)^( {5}|[A-Z]{4}).*", lambda line: f"{line[0]:72}{line.start():08}", text)


FORMS = {
    "clean": lambda text: text,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "cr cr lf": lambda text: text.replace("\n", "\r\r\n"),
    "mixed line ends": lambda text: text.replace("0\n", "0\r\n"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "utf-16 with crlf": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "latin-1 comment": lambda text: f"# vitesse \xe9lev\xe9e, 30\xb0\n{text}".encode("latin-1"),
    "windows comment": lambda text: f"# \u201cquoted\u201d \u2026 more\n{text}".encode("cp1252"),
    "shift-jis comment": lambda text: f"# \u901f\u5ea6\u8868\n{text}".encode("shift-jis"),
    "dos end mark": lambda text: text + "\x1a",
    "lower case": lambda text: re.sub(r"(?m)^[A-Z]{4}.*", lambda title: title[0].lower(), text),
    "trailing blanks": lambda text: text.replace("\n", "  \t\n"),
    "padded to 80": lambda text: "".join(line.ljust(80) + "\n" for line in text.splitlines()),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "curly quotes": lambda text: text.replace('crd"', "crd\u201c").replace('\n"', "\n\u201d"),
    "minus signs": lambda text: text.replace("-30", "\u221230"),
    "blank lines": lambda text: re.sub(r"(?m)^(GSCL|FILT|ANGLES| {5})", r"\n\1", text),
    "no last newline": lambda text: text.rstrip("\n"),
    "indented": lambda text: re.sub(r"(?m)^", " " * 7, text),
    "indented by a tab": lambda text: re.sub(r"(?m)^", "\t", text),
    "sequence numbers": numbered,
    "csh line ends in the cards": lambda text: re.sub(r"(?m)^( {5}|[A-Z]{4}).*", r"\g<0> \\", text),
}


def save(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    Path("angles.usp").touch(), Path("velocity.usp").touch()
    return name


@pytest.mark.parametrize("form", FORMS)
def test_a_job_file(form):
    job = check_job(save("job", FORMS[form](JOB)))
    found = job.steps[0].parts[0].stage.parameters
    assert (found.input, found.output, found.velocity) == (("angles.usp",), "piestack.usp", "velocity.usp")
    assert found.card_list() == WANTED and len(job.steps) == 1 and not job.warnings


@pytest.mark.parametrize("form", FORMS)
def test_a_card_file(form):
    words = ["-VTv", "--cards", save("deck", FORMS[form](CARDS))]
    stage = programs.load("piestkt").parse([Argument(word) for word in words])
    assert stage.parameters.card_list() == WANTED and not stage.warnings


@pytest.mark.parametrize(
    "content, cause",
    [
        (JOB.replace("45.0", "45,0"), "decimal comma"),
        (JOB.replace("-Nangles", "\u2013Nangles"), "typographic dash"),
        (JOB.replace("      10.0       1.0", "\t10.0"), "a tab"),
        (JOB.encode("utf-16")[:-1], "damaged UTF-16"),
        (b"\0\0\3\354" + bytes(2000), "binary data"),
        ("# only a comment\n", "no commands"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(content, cause):
    with pytest.raises(Mistakes, match=cause):
        check_job(save("job", content))
