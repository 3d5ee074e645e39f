"""The Huffman coding of SCP-ECG, with the standard's table or with a file's own."""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_DEFAULT = 19999
_MAX_TABLES = 8


class HuffmanTable(NamedTuple):
    """A Huffman table. Each array is (code,), in the order of `firsts`."""

    firsts: NDArray  # the prefix, at the top of 32 bits
    prefix_bits: NDArray
    extra_bits: NDArray  # after the prefix; they hold the value itself
    values: NDArray
    switches: NDArray  # true where the value is the number of the table to go on with


def parse_tables(section: bytes) -> list[HuffmanTable]:
    """Read section 2. Raises `ValueError` or `struct.error` if it is damaged."""
    (n_tables,) = struct.unpack_from("<H", section)
    if n_tables == _DEFAULT:
        return [_default_table()]
    if not 0 < n_tables <= _MAX_TABLES:
        raise ValueError
    tables = []
    place = 2
    for _ in range(n_tables):
        (n_codes,) = struct.unpack_from("<H", section, place)
        entries = section[place + 2 : place + 2 + 9 * n_codes]
        place += 2 + 9 * n_codes
        codes = []
        for prefix_bits, all_bits, mode, value, base in struct.iter_unpack("<BBBhI", entries):
            prefix = f"{base:032b}"[::-1][:prefix_bits]  # it is stored last bit first
            codes.append((prefix, max(all_bits - prefix_bits, 0), value, mode == 0))
        tables.append(_table(codes))
    return tables


def decode(data: bytes, tables: list[HuffmanTable], n_values: int) -> NDArray[np.int64]:
    """Give up to `n_values` that `data` codes. Raises `ValueError` for bits that are no code.

    Every bit is first read, in whole arrays, as if a code began there. Only the walk from each
    code to the next is left to a loop. A state is a table and a bit: table x n_bits + bit.
    """
    n_bits = 8 * len(data)
    windows = _windows(data)
    codes = [np.searchsorted(table.firsts, windows, "right") - 1 for table in tables]
    following = []
    for number, (table, code) in enumerate(zip(tables, codes, strict=True)):
        ends = np.arange(n_bits) + (table.prefix_bits + table.extra_bits)[code]
        goes_on_with = np.where(table.switches, table.values - 1, number)
        following.append(np.where(ends < n_bits, (goes_on_with * n_bits)[code] + ends, -1))

    steps = np.concatenate(following).data
    states = []
    state = 0
    while 0 <= state < len(steps):
        states.append(state)
        state = steps[state]

    numbers, bits = np.divmod(np.array(states, np.int64), max(n_bits, 1))
    values = np.empty(len(bits))
    is_sample = np.empty(len(bits), bool)
    for number, table in enumerate(tables):
        here = numbers == number
        code = codes[number][bits[here]]
        values[here] = _values(table, code, bits[here], windows)
        is_sample[here] = ~table.switches[code]
    samples = values[is_sample][:n_values]
    if np.isnan(samples).any():
        raise ValueError
    return samples.astype(np.int64)


def _windows(data: bytes) -> NDArray[np.int64]:
    """The 32 bits that begin at each bit."""
    padded = np.frombuffer(data + bytes(4), np.uint8).astype(np.int64)
    five_bytes = sum(padded[i : len(data) + i] << (32 - 8 * i) for i in range(5))
    return (np.right_shift.outer(five_bytes, np.arange(8, 0, -1)) & 0xFFFFFFFF).ravel()


def _values(table: HuffmanTable, code: NDArray, bits: NDArray, windows: NDArray) -> NDArray:
    """Give what each code stands for, or NaN where the bits are no code of this table."""
    prefix_bits, extra_bits = table.prefix_bits[code], table.extra_bits[code]
    after = windows.take(bits + prefix_bits, mode="clip").astype(np.int32).astype(np.int64)
    values = np.where(extra_bits > 0, after >> (32 - extra_bits), table.values[code])
    matches = (windows[bits] ^ table.firsts[code]) >> (32 - prefix_bits) == 0
    return np.where(matches, values, np.nan)


def _default_table() -> HuffmanTable:
    """Up to 8, a value is that many ones, a zero and its sign. Larger ones follow ten bits."""
    codes = [("0", 0, 0, False), ("1111111110", 8, 0, False), ("1111111111", 16, 0, False)]
    for size in range(1, 9):
        codes += [("1" * size + "00", 0, size, False), ("1" * size + "01", 0, -size, False)]
    return _table(codes)


def _table(codes: list[tuple[str, int, int, bool]]) -> HuffmanTable:
    """Each code is its prefix, the number of extra bits, its value, and whether it switches."""
    # A table for values of a fixed width has one code, with no prefix.
    if not codes or not all((prefix or extra) and extra <= 32 for prefix, extra, _, _ in codes):
        raise ValueError
    rows = [(int(prefix.ljust(32, "0"), 2), len(prefix), *rest) for prefix, *rest in sorted(codes)]
    return HuffmanTable(*(np.array(column) for column in zip(*rows, strict=True)))
