"""Descriptions as bytes: the number of axes, their sizes, then the values; all little-endian."""

import numpy as np


def pack(description: np.ndarray) -> bytes:
    header = np.array([description.ndim, *description.shape], "<i4")
    return header.tobytes() + description.astype("<f4").tobytes()


def unpack(joined: bytearray, count: int) -> np.ndarray:
    """Stack `count` descriptions that lie end to end. Raises `ValueError` if they are damaged."""
    rows = np.frombuffer(joined, "<i4").reshape(count, -1)
    start = 1 + int(rows[0, 0])
    values = rows[:, start:].view("<f4").reshape(count, *rows[0, 1:start])
    if (rows[:, :start] != rows[0, :start]).any() or not np.isfinite(values).all():
        raise ValueError("the descriptions differ in shape, or hold NaN")
    return values.astype(np.float32, copy=False)
