"""Work out from a table's first lines where its data begin and what its columns are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from ecgnet.errors import EcgnetError
from ecgnet.io import limits
from ecgnet.io.cells import decimal_mark_of, kind_of
from ecgnet.io.delimiters import ONE_COLUMN, SPACES, filled, find_delimiter, split_line
from ecgnet.io.units import millivolts_per, seconds_per

_SAMPLE_ROWS = 60
_LOOKS_LIKE_DATA = re.compile(r"(^|[,;\t| ])[\s\"'\[]*[-+]?[.,]?\d|^\W*nan", re.I)
_HEADING = re.compile(
    r"""(?:(?i:lead|phone|sensor|elapsed) )?("[^"]*"|'[^']*'|\S+)( [(\[].*?[)\]])?"""
)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    start: int  # index of the first line of data
    titles: list[str]  # the lines above it
    labels: list[str]  # for each column; empty without a header
    kinds: list[str]  # for each column, as `kind_of` names them
    decimal: str | None
    double_spaced: bool


def find_layout(lines: Sequence[str], decimal: str | None) -> Layout:
    numeric = [line for line in lines if _LOOKS_LIKE_DATA.search(line) and not is_remark(line)]
    # Titles may hold numbers too, so judge by the later lines.
    later = numeric[len(numeric) // 2 :]
    sample = later[:: len(later) // _SAMPLE_ROWS + 1]
    if not sample:
        raise _no_table()
    delimiter = find_delimiter(sample, _heading(lines), decimal)
    rows = [filled(split_line(line, delimiter)) for line in sample]
    limits.check_channels(max(1, *map(len, rows)))
    kinds = [_commonest_kind(column) for column in zip_longest(*rows, fillvalue="")]
    if "number" not in kinds:
        raise _no_table()
    start = _first_row(lines, delimiter, kinds)
    titles = list(lines[:start])
    labels = _labels(titles, delimiter, len(kinds))
    kinds += ["empty"] * (len(labels) - len(kinds))
    numbers = [c for row in rows for c, k in zip(row, kinds, strict=False) if k == "number"]
    blank = [not line.strip() for line in lines[start:]]
    double_spaced = len(blank) > 8 and all(blank[1:-4:2]) and not all(blank[2:-4:2])
    return Layout(delimiter, start, titles, labels, kinds, decimal_mark_of(numbers), double_spaced)


def is_remark(line: str) -> bool:
    return line.lstrip(' "').startswith(("#", "%", "//")) and "#N/A" not in line[:6]


def _no_table() -> EcgnetError:
    return EcgnetError("it holds no column of numbers; export the ECG's samples, one on each line")


def _heading(lines: Sequence[str]) -> str:
    """The last line of words above the numbers, before the delimiter is known."""
    heading = ""
    for line in lines:
        if re.fullmatch(r"[-+\d,\s]*\d\s*", line):
            break
        heading = line if line.strip(", ") else heading
    return heading


def _commonest_kind(column: Sequence[str]) -> str:
    counts = Counter(kind for kind in map(kind_of, column) if kind != "empty")
    return counts.most_common(1)[0][0] if counts else "empty"


def _first_row(lines: Sequence[str], delimiter: str, kinds: list[str]) -> int:
    """Find the first row with a value in every column, and the rows with gaps just above it."""
    wanted = [(index, kind) for index, kind in enumerate(kinds) if kind in ("number", "time")]
    start = None
    for number, line in enumerate(lines):
        cells = filled(split_line(line, delimiter))
        found = [kind_of(cells[index]) if index < len(cells) else "empty" for index, _ in wanted]
        fits = [has == kind for has, (_, kind) in zip(found, wanted, strict=True)]
        column_numbers = len(cells) > 2 and cells == [str(n) for n in range(len(cells))]
        worded = any(has == "text" for has in found) or (found == ["time"] and len(kinds) == 1)
        if is_remark(line) or worded or (column_numbers and number == 0):
            # A row that has numbers too is data with a bad cell, if data came before it.
            start = start if any(fits) and not is_remark(line) else None
        elif all(fits):
            return number if start is None else start
        elif start is None and (any(fits) or (cells and set(found) == {"empty"})):
            start = number
    if start is None:
        raise _no_table()
    return start


def _labels(titles: list[str], delimiter: str, width: int) -> list[str]:
    """Take the last line above the data as the header, or the last two if one holds units."""
    rows = [row for title in titles if (row := _headings(title, delimiter, width))]
    # A remark may stand between the header and the data.
    plain = [t for t in titles if not is_remark(t) and _headings(t, delimiter, width)]
    if plain and len(rows[-1]) != width:
        rows = [_headings(title, delimiter, width) for title in plain]
    if not rows:
        return [""] * width
    labels = rows[-1]
    bare = [label.strip("()[]") for label in labels]
    if len(rows) > 1 and len(rows[-2]) >= max(width, len(labels)) and any(map(_is_unit, bare)):
        labels = [f"{a} {b}".strip() for a, b in zip_longest(rows[-2], bare, fillvalue="")]
    if delimiter == "," and 1 < len(labels) < width <= 2 * len(labels) != width + len(labels) - 1:
        raise EcgnetError(
            f"its rows have {width} cells under {len(labels)} headings, as if commas marked "
            "decimals too; save it with semicolons between the cells"
        )
    if len(labels) < width or (delimiter == SPACES and len(labels) > width):
        return [""] * width
    limits.check_channels(len(labels))
    return labels


def _headings(title: str, delimiter: str, width: int) -> list[str]:
    title = re.sub(r"^[#%/]+ ?(?![,;\t])", "", title) if not title.startswith("#\t") else title
    if re.fullmatch(r"[-=_\s,;|+]*|sep=.", title):
        return []
    if delimiter == ONE_COLUMN:
        return [title.strip()]
    if delimiter != SPACES:
        return filled(split_line(title, delimiter))
    aligned = re.split(r" {2,}|\t", title.strip())
    return filled(aligned if len(aligned) == width else [m[0] for m in _HEADING.finditer(title)])


def _is_unit(text: str) -> bool:
    return bool(millivolts_per(text) or seconds_per(text))
