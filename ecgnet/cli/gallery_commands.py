"""The gallery's commands. Each takes the parsed arguments, and returns the exit status."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import count
from pathlib import Path
from typing import Any

import ecgnet.gallery
from ecgnet.cli.failures import BAD_INPUT
from ecgnet.cli.gallery_text import recordings, say, show
from ecgnet.errors import EcgnetError
from ecgnet.gallery import Failure, Gallery, Verification
from ecgnet.gallery.inspection import PICTURES
from ecgnet.gallery.intake import Item, manifest_items, person_name
from ecgnet.io import ReadOptions

NOT_ACCEPTED = 1


def inspect(options: Namespace) -> int:
    reading = _reading(options)
    pictures = _pictures(options.plot, options.files) if options.plot else {}

    def ask(file: str) -> Any:
        inspection = ecgnet.gallery.inspect(file, plot=pictures.get(file), **reading)
        if pictures:
            say(f"Picture: {pictures[file]}", error=True)
        return inspection

    return _report(_each(options.files, ask), options)


def enroll(options: Namespace) -> int:
    gallery, reading = Gallery(options.gallery, options.model, _trust(options)), _reading(options)
    if options.manifest and options.person is None:
        items = manifest_items(options.manifest, reading)
    elif options.files and not options.manifest:
        items = [Item(file, reading, person_name(options.person)) for file in options.files]
    else:
        raise EcgnetError("Give either a person and their files, or --manifest MANIFEST.")
    return _report(gallery.enroll_items(items, options.skip_refused), options)


def identify(options: Namespace) -> int:
    asked = _reading(options) | {"false_alarm_rate": options.false_alarm_rate, "top": options.top}
    gallery = Gallery(options.gallery, trust=_trust(options)).load()
    return _report(_each(options.files, lambda file: gallery.identify(file, **asked)), options)


def verify(options: Namespace) -> int:
    asked = _reading(options) | {"fmr": options.fmr}
    gallery = Gallery(options.gallery, trust=_trust(options)).load()
    answers = _each(options.files, lambda file: gallery.verify(options.person, file, **asked))
    return _report(answers, options)


def list_people(options: Namespace) -> int:
    return _report(Gallery(options.gallery).list(), options)


def remove(options: Namespace) -> int:
    removed = Gallery(options.gallery).remove(options.person)
    if options.json:
        show(removed, as_json=True)
    else:
        say(f"Removed {removed.person}, with {recordings(removed.recordings)}.")
    return 0


def audit(options: Namespace) -> int:
    from ecgnet.gallery.audit_report import print_audit, write_audit

    if options.out.exists() and not options.out.is_dir():  # said now, and not after all the work
        raise EcgnetError(f"{options.out} is a file; give --out a folder.")
    found = ecgnet.gallery.audit(
        options.manifest, model=options.model, trust=_trust(options), **_reading(options)
    )
    if options.json:
        for answer in (*found.recordings, *found.refused):
            show(answer, as_json=True)
    else:
        print_audit(found, options.top)
    for failure in found.unreadable:
        show(failure, options.json)
    say(f"Page: {write_audit(found, options.out)}", error=options.json)
    return BAD_INPUT if found.unreadable else 0


def _reading(options: Namespace) -> dict[str, Any]:
    return ReadOptions(**{f.name: getattr(options, f.name) for f in fields(ReadOptions)}).given()


def _trust(options: Namespace) -> list[str]:
    if options.trust:
        sys.path.append(str(Path.cwd()))  # where a user's own models lie
    return options.trust


def _each(files: Sequence[str], ask: Callable[[str], Any]) -> Iterator[Any]:
    """A file that fails gives its error, and the others go on."""
    for file in files:
        try:
            yield ask(file)
        except EcgnetError as error:
            yield Failure(file, str(error))


def _report(answers: Iterable[Any], options: Namespace) -> int:
    status = 0
    for answer in answers:
        show(answer, options.json)
        if isinstance(answer, Failure):
            status = BAD_INPUT
        elif isinstance(answer, Verification) and not answer.accepted:
            status = NOT_ACCEPTED
    return status


def _pictures(out: Path, files: Sequence[str]) -> dict[str, Path]:
    """Where each file's picture goes. Files of one name, from several folders, get numbers."""
    if out.suffix.lower() in PICTURES and len(files) == 1:
        return {files[0]: out}
    if out.suffix.lower() in PICTURES or out.is_file():
        raise EcgnetError(f"--plot {out} is no folder; give one, or a .png for a single file.")
    taken: dict[Path, str] = {}
    for file in dict.fromkeys(files):
        paths = (out / f"{Path(file).stem}{f'-{n}' * (n > 1)}.png" for n in count(1))
        taken[next(path for path in paths if path not in taken)] = file
    return {file: path for path, file in taken.items()}


COMMANDS = {
    "inspect": inspect,
    "enroll": enroll,
    "identify": identify,
    "verify": verify,
    "list": list_people,
    "remove": remove,
    "audit": audit,
}
