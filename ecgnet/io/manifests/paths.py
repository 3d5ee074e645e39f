"""How a manifest spells the path of a file."""

import os
import re
from pathlib import Path

from ecgnet.errors import EcgnetError
from ecgnet.io.csv_out import guarded

_UNLISTABLE = re.compile(r"[\0-\x1f\ud800-\udfff]|\s$")


def check_listable(path: str) -> None:
    """Refuse a path that would not read back from a manifest as it was written."""
    if _UNLISTABLE.search(path):
        raise EcgnetError("its name has a character that a manifest cannot hold; rename it")


def as_listed(path: str, folder: Path) -> str:
    """An absolute `path` for a manifest in the absolute `folder`: relative, if it lies below."""
    name = path.removeprefix(os.path.join(folder, "")).replace(os.sep, "/")  # noqa: PTH118
    # A spreadsheet would run it as a formula, and the apostrophe against that would change it.
    return f"./{name}" if guarded(name) != name or name.startswith((" ", "#")) else name
