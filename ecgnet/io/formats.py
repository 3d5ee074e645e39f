"""Recognise a file's format by its content, and hand it to that format's reader."""

import os
import stat
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io import limits
from ecgnet.io.failures import blamed_on
from ecgnet.io.options import ReadOptions
from ecgnet.io.recording import Recording
from ecgnet.io.wfdb_header import find_header, record_files
from ecgnet.io.wfdb_record import read_wfdb


def read(path: str | os.PathLike[str], **options: Any) -> Recording:
    """Read the ECG in a file. The keywords, such as `fs` and `unit`, are `ReadOptions`' fields."""
    path = path if isinstance(path, Path) else Path(path)
    with blamed_on(path):
        settings = ReadOptions(**options)
        header = find_header(path)
        _check_is_file(header or path)
        with np.errstate(all="ignore"):  # absurd values end up as gaps
            if header:
                return read_wfdb(header, settings)
            raise EcgnetError("only WFDB records can be read so far; convert it")


def source_files(path: str | os.PathLike[str]) -> list[Path]:
    """List every file whose bytes decide what `read` returns."""
    path = path if isinstance(path, Path) else Path(path)
    with blamed_on(path):
        header = find_header(path)
        _check_is_file(header or path)
        return record_files(header) if header else [path]


def _check_is_file(path: Path) -> None:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or device"
        raise EcgnetError(f"it is {kind}; give the file of one recording")
    limits.check_file_size(status.st_size)
