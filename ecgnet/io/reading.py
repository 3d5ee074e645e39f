"""Hand a file to the reader of its format, or to one that a user has registered."""

import os
import stat
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io import limits
from ecgnet.io.channels import pick_recording
from ecgnet.io.failures import blamed_on, gathered_flaws
from ecgnet.io.formats import START_BYTES, find_format, wfdb_record
from ecgnet.io.formats.physionet_info import find_info
from ecgnet.io.formats.wfdb_header import check_not_disowned, find_header, record_files
from ecgnet.io.identity import Identity, cleaned
from ecgnet.io.options import ReadOptions
from ecgnet.io.recording import Recording

FileOrRecording = str | os.PathLike[str] | Recording
FormatTest = Callable[[bytes], bool]
Reader = Callable[[Path, ReadOptions], Recording]

_users_readers: list[tuple[FormatTest, Reader]] = []


def read(path: str | os.PathLike[str], **options: Any) -> Recording:
    """Read the ECG in a file, whose format is recognised by its content.

    A flaw that leaves the rest sound is logged, and listed in the recording's `warnings`.
    Anything else raises `EcgnetError`.

    Args:
        path: The file. For a WFDB record it may be the header, a signal file, or lack the suffix.
        **options: Fields of `ReadOptions`, such as `fs` in Hz and `unit`.
    """
    path = Path(path)
    # Absurd values end up as gaps.
    with blamed_on(path), gathered_flaws() as flaws, np.errstate(all="ignore"):
        recording = _read(path, ReadOptions(**options))
    return replace(recording, warnings=(*recording.warnings, *flaws)) if flaws else recording


def read_identity(path: str | os.PathLike[str], **options: Any) -> Identity:
    """Give what a file's header says of the patient and the day of the recording.

    Args:
        path: The file, as for `read`. A format that names nobody gives an empty `Identity`.
        **options: Those of `read`, of which `nth` chooses among a file's several recordings.
    """
    path = Path(path)
    with blamed_on(path):
        settings = ReadOptions(**options)
    identities = identify(path, settings)
    with blamed_on(path):
        return pick_recording(identities, ReadOptions(nth=settings.nth or "1"))


def register_reader(recognises: FormatTest, reader: Reader) -> None:
    """Add a format of your own to `read`. It is tried before all that are built in.

    Args:
        recognises: Tells from a file's first 64 KiB whether the file is in this format.
        reader: Takes the file's path and the `ReadOptions`, and gives a `Recording`.
    """
    _users_readers.insert(0, (recognises, reader))


def source_files(path: str | os.PathLike[str]) -> list[Path]:
    """List every file whose bytes decide what `read(path)` returns."""
    path = Path(path)
    with blamed_on(path):
        header = find_header(path)
        _check_is_file(header or path)
        if header:
            return record_files(header)
        info = find_info(path)
        return [path, info] if info else [path]


def identify(path: Path, options: ReadOptions) -> list[Identity]:
    """Give what the header says of each recording's person."""
    with blamed_on(path), gathered_flaws() as flaws, np.errstate(all="ignore"):
        path, start = _open(path)
        module = None if _users_reader(start) else _format_of(path, start, options)
        identify_format = getattr(module, "identify", None)
        identities = identify_format(path, options) if identify_format else [Identity()]
        flaws.clear()  # `read` reports them
    return [*map(cleaned, identities)]


def _read(path: Path, options: ReadOptions) -> Recording:
    path, start = _open(path)
    if reader := _users_reader(start):
        return reader(path, options)
    try:
        module = _format_of(path, start, options)
        if not getattr(module, "HOLDS_SEVERAL", False):
            pick_recording([path], options)
        return module.read(path, options)
    except EcgnetError:
        _load_plugins()
        if reader := _users_reader(start):
            return reader(path, options)
        check_not_disowned(path)
        raise


def _open(path: Path) -> tuple[Path, bytes]:
    """Give the file to read, which for a WFDB record is its header, and its first bytes."""
    path = find_header(path) or path
    _check_is_file(path)
    if path.suffix.lower() == ".hea" and not _users_readers:
        return path, b""
    with path.open("rb") as file:
        return path, file.read(START_BYTES)


def _format_of(path: Path, start: bytes, options: ReadOptions) -> ModuleType:
    return wfdb_record if path.suffix.lower() == ".hea" else find_format(start, options.encoding)


def _users_reader(start: bytes) -> Reader | None:
    return next((reader for recognises, reader in _users_readers if recognises(start)), None)


@cache
def _load_plugins() -> None:
    """Import the modules that register readers. Finding them is slow, so it waits for a refusal."""
    from importlib.metadata import entry_points

    for plugin in entry_points(group="ecgnet.readers"):
        plugin.load()


def _check_is_file(path: Path) -> None:
    if "\0" in str(path):
        raise EcgnetError("its name has a null character; check the path")
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or device"
        raise EcgnetError(f"it is {kind}; give the file of one recording")
    limits.check_file_size(status.st_size)
