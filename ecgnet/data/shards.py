"""The cache's files. A shard holds the arrays of many clips, and is named by its own digest.

Layout: a line of JSON that indexes the records by key, then their arrays, 8-byte aligned.
A shard never changes, so processes share a folder of them without locks.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from ecgnet.io.atomic import atomic_write

Record = tuple[dict[str, Any], list[np.ndarray]]  # facts that JSON can hold, and arrays


def write_shard(folder: Path, records: dict[str, Record]) -> Path:
    index, blocks, offset = {}, [], 0
    for key, (facts, arrays) in records.items():
        places = []
        for array in arrays:
            places.append((offset, array.dtype.str, array.shape))
            blocks.append(array.tobytes() + bytes(-array.nbytes % 8))
            offset += len(blocks[-1])
        index[key] = (facts, places)
    line = json.dumps(index).encode()
    content = b"".join([line, b" " * (-(len(line) + 1) % 8), b"\n", *blocks])
    path = folder / f"{xxhash.xxh3_128_hexdigest(content)}.shard"
    with atomic_write(path) as file:
        file.write(content)
    return path


def read_shards(paths: Iterable[Path], keys: Iterable[str]) -> dict[str, Record]:
    """The records found for `keys`, memory-mapped. A damaged shard is deleted."""
    wanted = set(keys)
    found: dict[str, Record] = {}
    for path in paths:
        try:
            found |= _read(path, wanted)
        except (ValueError, OSError):
            with suppress(OSError):
                path.unlink()
    return found


def _read(path: Path, keys: set[str]) -> dict[str, Record]:
    with path.open("rb") as file:
        line = file.readline()
        index = json.loads(line)
        present = keys.intersection(index if isinstance(index, dict) else ())
        if not present:
            return {}
        digest = xxhash.xxh3_128(line)
        while block := file.read(1 << 18):
            digest.update(block)
        if digest.hexdigest() != path.stem:
            raise ValueError("the shard differs from what was written")
        # Copy-on-write, since torch wants arrays that it could write to.
        content = np.memmap(file, mode="c")
    keys -= present
    return {
        key: (
            index[key][0],
            [np.ndarray(shape, kind, content, len(line) + at) for at, kind, shape in index[key][1]],
        )
        for key in present
    }
