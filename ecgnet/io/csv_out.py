"""Write CSV files in which users' text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from ecgnet.io.atomic import write_text

FORMULA_STARTS = ("=", "+", "-", "@")


def _cell(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula. NaN is an empty cell."""
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS):
        return "'" + value
    return None if isinstance(value, float) and math.isnan(value) else value


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in (header, *rows))
    write_text(path, text.getvalue())
