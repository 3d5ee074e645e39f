"""The arguments of the gallery's commands."""

from argparse import ArgumentParser, ArgumentTypeError
from dataclasses import fields
from pathlib import Path
from typing import Any

from ecgnet.cli.gallery_commands import COMMANDS
from ecgnet.gallery.roster import FALSE_ALARM_RATE, FMR, TOP
from ecgnet.io import ReadOptions


def _rate(text: str) -> float:
    try:
        rate = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        rate = 0
    if not 0 < rate <= 0.5:
        raise ArgumentTypeError(f"{text} is no rate up to 0.5; give one such as 0.01 or 1%")
    return rate


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text)):
        raise ArgumentTypeError(f"{text} is no count; give a whole number from 1")
    return int(text)


def _argument(*names: str, **settings: Any) -> tuple[tuple[str, ...], dict[str, Any]]:
    return names, settings


GALLERY = _argument("gallery", metavar="GALLERY", help="the gallery's file")
PERSON = _argument("person", metavar="PERSON")
FILES = _argument("files", nargs="+", metavar="FILE")
MODEL = _argument(
    "--model", help="lead1, lead12 or a checkpoint; by default as suits the first recording"
)
TRUST = _argument(
    "--trust", action="append", default=[], metavar="CLASS", help="a class of yours that it may run"
)
ARGUMENTS = {
    "inspect": [
        FILES,
        _argument(
            "--plot",
            nargs="?",
            const=Path(),
            type=Path,
            metavar="OUT",
            help="draw the trace: to a .png, .svg or .pdf, or into a folder (default: this one)",
        ),
    ],
    "enroll": [
        GALLERY,
        _argument("person", nargs="?", metavar="PERSON"),
        _argument("files", nargs="*", default=[], metavar="FILE"),
        _argument("--manifest", help="in place of PERSON and FILE: a table of path and subject"),
        _argument(
            "--skip-refused",
            action="store_true",
            help="enrol a person's usable files even if others of theirs fail",
        ),
        MODEL,
        TRUST,
    ],
    "identify": [
        GALLERY,
        FILES,
        _argument(
            "--false-alarm-rate",
            type=_rate,
            default=FALSE_ALARM_RATE,
            metavar="RATE",
            help="the share of strangers who may get a name (default: %(default)s)",
        ),
        _argument(
            "--top", type=_count, default=TOP, metavar="N", help="candidates (default: %(default)s)"
        ),
        TRUST,
    ],
    "verify": [
        GALLERY,
        PERSON,
        _argument("files", nargs=1, metavar="FILE"),
        _argument(
            "--fmr",
            type=_rate,
            default=FMR,
            metavar="RATE",
            help="the share of impostors who may be accepted (default: %(default)s)",
        ),
        TRUST,
    ],
    "list": [GALLERY],
    "remove": [GALLERY, PERSON],
    "audit": [
        _argument("manifest", metavar="MANIFEST", help="a table of path and subject"),
        _argument(
            "--out", type=Path, default=Path(), metavar="DIR", help="for the page and the CSVs"
        ),
        _argument(
            "--top", type=_count, default=20, metavar="N", help="rows shown (default: %(default)s)"
        ),
        MODEL,
        TRUST,
    ],
}
READ_NOTHING = ("list", "remove")


def parser_for(command: str, summary: str) -> ArgumentParser:
    parser = ArgumentParser(prog=f"ecgnet {command}", description=summary)
    for names, settings in ARGUMENTS[command]:
        parser.add_argument(*names, **settings)
    parser.add_argument("--json", action="store_true", help="print one JSON object to a line")
    if command not in READ_NOTHING:
        group = parser.add_argument_group("where a file does not say")
        for option in fields(ReadOptions):
            group.add_argument(f"--{option.name.replace('_', '-')}", **option.metadata)
    parser.set_defaults(run=COMMANDS[command])
    return parser
