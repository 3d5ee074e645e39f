"""A manifest: the table that says whose recording each file is."""

import csv
import io
import logging
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ecgnet.errors import EcgnetError
from ecgnet.io.failures import blamed_on
from ecgnet.io.leads import words
from ecgnet.io.options import ReadOptions
from ecgnet.io.sessions import order_sessions
from ecgnet.io.text import find_encoding

log = logging.getLogger(__name__)

_MAX_BYTES = 2**28
_MAX_TITLE_LINES = 50
_OPTIONS = [option.name for option in fields(ReadOptions)]
_COLUMNS = ["path", "subject", "session", "condition", *_OPTIONS]
_PADDING = " \t\xa0\u200b\u202f\u3000\ufeff\x1a"


@dataclass(frozen=True)
class ManifestRow:
    """One listed recording, to be read with `read(row.path, **row.options.given())`."""

    path: Path
    name: str  # the path as written
    subject: str
    session: str | None = None
    session_order: int = 0  # from 0; rows with no session come after all others
    condition: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def fs(self) -> float | None:
        return self.options.fs


def read_manifest(path: str | os.PathLike[str], encoding: str | None = None) -> list[ManifestRow]:
    """Read a manifest, or the manifest.csv of a folder. The listed files need not exist."""
    path = Path(path)
    with blamed_on(path):
        if path.is_dir():
            path /= "manifest.csv"
    with blamed_on(path):
        text = _decode(path, ReadOptions(encoding=encoding).encoding)
        folder = path.absolute().parent
        rows = [_row(cells, line, folder) for line, cells in _records(text)]
        if not rows:
            raise EcgnetError("it lists no recordings; add a row with a path and a subject")
        sessions = order_sessions(dict.fromkeys(row.session for row in rows if row.session))
    last = (None, len(set(sessions.values())))
    places = (sessions.get(row.session or "", last) for row in rows)
    return [
        replace(row, session=session, session_order=order)
        for row, (session, order) in zip(rows, places, strict=True)
    ]


def _decode(path: Path, encoding: str | None) -> str:
    if path.stat().st_size > _MAX_BYTES or not path.is_file():
        raise EcgnetError(f"it is no file of under {_MAX_BYTES >> 20} MiB; give a CSV manifest")
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise EcgnetError("it is a spreadsheet or an archive; save the manifest as CSV")
    found = find_encoding(data, encoding)
    remedy = "save it as UTF-8, or give --encoding, such as cp1250 or cp1251"
    try:
        text = data.decode(found or "cp1252")
    except UnicodeError:
        raise EcgnetError(f"it is not {found or 'UTF-8'} text; {remedy}") from None
    if found is None:
        # Other code pages, read as the Western one, give runs of accents or symbols in words.
        if odd := re.search(r"[^\0-\x7f]{3}|[ŒœŸ¡-´¶-¹¼-¿×÷][A-Za-z]|[a-z][¡-³¹¼-¿][,;\t]", text):
            line = text.count("\n", 0, odd.start()) + 1
            raise EcgnetError(f"line {line} is in an unknown code page; {remedy}")
        log.warning("%s is not UTF-8 and was read as cp1252; if names look wrong, %s", path, remedy)
    return text


def _records(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the line number and the filled cells of each row below the header."""
    lines = list(io.StringIO(text, newline=None))
    start, delimiter, header = _find_header(lines)
    body = lines[start + 1 :]
    reader = _reader(body, delimiter)
    try:
        for raw in reader:
            line = start + 1 + reader.line_num
            cells = [cell.strip(_PADDING) for cell in raw]
            record = {name: cell for name, cell in zip(header, cells, strict=False) if cell}
            remark = "".join(cells).startswith("#") and (delimiter == " " or len(record) < 2)
            if not any(cells) or remark or [*map(_column, cells)] == header:
                continue
            if any(cells[len(header) :]) or (delimiter == " " and len(cells) < len(header)):
                raise EcgnetError(
                    f"line {line} has {len(cells)} cells under {len(header)} headings; put "
                    "quotes around a cell that is empty or holds the delimiter"
                )
            if any("\n" in cell or "\0" in cell for n, cell in record.items() if n in _COLUMNS):
                raise csv.Error
            yield line, record
    except csv.Error:
        raise EcgnetError(
            f"a quote is left open, or the text is damaged, at or above line "
            f"{start + 1 + reader.line_num}; mend that line"
        ) from None


def _reader(lines: list[str], delimiter: str) -> Any:
    # Spaces after a closing quote are harmless, but a strict reader would refuse them.
    trimmed = (re.sub(r'" +(?=[,;\t|]|$)', '"', line) for line in lines)
    if delimiter == " ":
        trimmed = (line.strip() + "\n" for line in lines)
    return csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    # Spaces come last, or a title such as "path and subject of each file" would pass.
    for delimiters in (",;\t|", " "):
        for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
            for delimiter in delimiters:
                try:
                    header = [*map(_column, next(_reader([line], delimiter), []))]
                except csv.Error:
                    continue
                if "path" in header and "subject" in header:
                    if twice := [name for name in _COLUMNS if header.count(name) > 1]:
                        raise EcgnetError(f"it has two columns named {twice[0]}; remove one")
                    return index, delimiter, header
    raise EcgnetError("no row names the columns path and subject; add such a header row")


def _column(heading: str) -> str:
    return "_".join(words(heading)).removesuffix("_hz")


def _row(cells: dict[str, str], line: int, folder: Path) -> ManifestRow:
    for required in ("path", "subject"):
        if required not in cells:
            raise EcgnetError(f"line {line} has no {required}; fill it in, or remove the line")
    given: dict[str, Any] = {name: cells[name] for name in _OPTIONS if name in cells}
    try:
        if "fs" in given:
            given["fs"] = _rate(given["fs"])
        options = ReadOptions(**given)
    except EcgnetError as error:
        raise EcgnetError(f"in line {line}, {str(error).removeprefix('--')}") from None
    # Accents and spaces that look the same must not make two people of one.
    subject, session, condition = (
        unicodedata.normalize("NFC", cells.get(name, "")).replace("\xa0", " ")
        for name in ("subject", "session", "condition")
    )
    path = _locate(cells["path"], folder)
    return ManifestRow(path, cells["path"], subject, session or None, 0, condition or None, options)


def _rate(text: str) -> float | None:
    number = text.lower().removesuffix("hz").strip()
    if number in ("na", "n/a", "#n/a", "nan", "null", "none", "-"):
        return None
    # One digit and three more can only be thousands: no ECG is sampled at 1.000 Hz.
    number = re.sub(r"^(\d)[.,' \xa0\u202f](\d{3})\b", r"\1\2", number)
    try:
        return float(number.replace(",", "."))
    except ValueError:
        raise EcgnetError(f"fs '{text}' is no number; give the sampling rate in Hz") from None


def _locate(name: str, folder: Path) -> Path:
    """Resolve a listed path, which may have been written on another system."""
    portable = name.replace("\\", "/")
    if name.isascii() and name == portable:
        return folder / name
    spellings = [name, portable, *(unicodedata.normalize(f, portable) for f in ("NFC", "NFD"))]
    existing = (s for s in spellings if os.path.exists(folder / s))  # noqa: PTH110 (never raises)
    return folder / next(existing, portable)
