"""Make a manifest from a folder of recordings."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgnet.errors import EcgnetError
from ecgnet.io.csv_out import write_csv
from ecgnet.io.failures import blamed_on
from ecgnet.io.identity import Identity
from ecgnet.io.manifests.folder_names import places_of
from ecgnet.io.manifests.paths import as_listed, check_listable
from ecgnet.io.manifests.subjects import Found, days_of, subjects_of
from ecgnet.io.options import ReadOptions
from ecgnet.io.reading import identify, read, source_files

_COLUMNS = ["path", "subject", "session", "sex", "birth_year", "age", "nth"]
_HOUSEKEEPING = ("manifest.csv", "dicomdir", "thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class MadeManifest:
    """A manifest that `make_manifest` wrote.

    Attributes:
        path: The written file.
        n_recordings: Its rows.
        n_people: Its different subjects.
        unreadable: The cause for each file that it leaves out, by the path within the folder.
        notes: Sentences for the user: where the subjects come from, and what is in doubt.
    """

    path: Path
    n_recordings: int
    n_people: int
    unreadable: dict[str, str]
    notes: list[str]


def make_manifest(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> MadeManifest:
    """Write a manifest of every readable recording in a folder and below it.

    The subject is the patient id in a file's header, else the name of its folder, else its own.

    Args:
        folder: The archive.
        out: The file to write; by default `manifest.csv` in the folder.
        overwrite: Whether `out` may be replaced. It may hold someone's corrections.
        **options: Keywords of `read`, such as `fs`. They are written into the manifest too.
    """
    from ecgnet.progress import track

    folder = Path(folder).absolute()
    out = folder / "manifest.csv" if out is None else Path(out).absolute()
    settings = ReadOptions(**options | {"nth": None})
    with blamed_on(folder):
        if not folder.is_dir():
            raise EcgnetError("it is no folder; give the one that holds the recordings")
    if out.exists() and not overwrite:
        raise EcgnetError(f"{out} exists already; give --overwrite, or another --out.")

    unreadable: dict[str, str] = {}
    found: dict[Path, list[Identity]] = {}
    files = [path for path in _without_companions([*_files(folder, unreadable)]) if path != out]
    for path in track(files, "Reading"):
        try:
            found[path] = _identities(path, settings)
        except EcgnetError as error:
            unreadable[_within(path, folder)] = str(error).removeprefix(f"{path}: ")
    if not found:
        example = next((f" ({name}: {cause})" for name, cause in unreadable.items()), "")
        raise EcgnetError(f"{folder} holds no recording that can be read{example}.")

    paths = [path.relative_to(folder) for path in found]
    recordings = [
        Found(path, identity, place)
        for path, place in zip(paths, places_of(paths), strict=True)
        for identity in found[folder / path]
    ]
    choices = [
        nth if len(own) > 1 else None for own in found.values() for nth, _ in enumerate(own, 1)
    ]
    subjects, notes = subjects_of(recordings)
    days, doubts = days_of([recording.identity for recording in recordings])
    rows = []
    for (path, identity, place), subject, day, nth in zip(
        recordings, subjects, days, choices, strict=True
    ):
        traits = identity.sex, identity.birth_year, identity.age
        file = as_listed(str(folder / path), out.parent)
        rows.append([file, subject, day or place.visit, *traits, nth])
    given = settings.given()
    with blamed_on(out):
        cells = [[*row, *given.values()] for row in rows]
        write_csv(out, [*_COLUMNS, *given], cells, private=True)
    personal = "patient ids or folder names, dates, sexes and years of birth"
    notes += [
        *doubts,
        f"{out} holds personal data ({personal}). Keep it as safe as the recordings.",
    ]
    return MadeManifest(out, len(rows), len(set(subjects)), unreadable, notes)


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """List the files in and below a folder that may each be a recording, without reading them.

    Hidden files, manifests, and the signal and annotation files of a WFDB record are left out.
    """
    return _without_companions([*_files(Path(folder), {})])


def _files(folder: Path, unreadable: dict[str, str]) -> Iterator[Path]:
    """Yield the files that are not hidden, and note the folders that cannot be searched."""

    def note(error: OSError) -> None:
        unreadable[_within(Path(error.filename), folder)] = (error.strerror or "").lower()

    for parent, folders, names in os.walk(folder, onerror=note):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for link in filter(Path.is_symlink, (Path(parent, name) for name in folders)):
            unreadable[_within(link, folder)] = "it is a link to a folder, which is not followed"
        for name in sorted(names):
            if not name.startswith(".") and name.lower() not in _HOUSEKEEPING:
                yield Path(parent, name)


def _without_companions(files: list[Path]) -> list[Path]:
    """A record of several files is listed once, and its annotations are no recording."""
    companions: set[Path] = set()
    for path in files:
        if path.suffix.lower() in (".hea", ".mat"):
            with suppress(EcgnetError):  # reading it will tell the cause
                main, *others = source_files(path)
                companions |= {*others, main.with_suffix(".atr"), main.with_suffix(".qrs")}
    return [path for path in files if path not in companions]


def _identities(path: Path, settings: ReadOptions) -> list[Identity]:
    check_listable(str(path))
    read(path, **settings.given(), nth=1)
    return identify(path, settings)


def _within(path: Path, folder: Path) -> str:
    return path.relative_to(folder).as_posix()
