"""SCP-ECG (EN 1064): numbered sections, of which the sixth holds the rhythm strips."""

import struct
from binascii import crc_hqx
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgnet.errors import EcgnetError
from ecgnet.io import limits
from ecgnet.io.failures import cut_short, warn
from ecgnet.io.formats import scp_huffman
from ecgnet.io.identity import Identity, to_day, year_in
from ecgnet.io.leads import LEAD_CODES
from ecgnet.io.options import ReadOptions
from ecgnet.io.recording import Recording
from ecgnet.io.strips import Strip, join_strips
from ecgnet.io.traits import SEX_CODES

_PATIENT, _HUFFMAN, _LEADS, _COMPLEXES, _REFERENCE_BEAT, _RHYTHM = range(1, 7)
_ID_TAG = 2
_AGE_TAG = 4
_BIRTH_TAG = 5
_SEX_TAG = 8
_DATE_TAG = 25
_LAST_TAG = 255
_SECTION_HEADER_BYTES = 16
_MOST_WRAPS = 16  # for each lead, since each is decoded anew
_SIZE_RANGE = 2**16  # a lead's bytes are counted in 16 bits


class _Coding(NamedTuple):
    """How the sections of the rhythm and of the reference beat begin."""

    nanovolts: int  # per count
    interval_us: int
    differences: int  # how often the samples were differenced
    bimodal: int  # whether the rhythm is thinned out between the complexes


def read(path: Path, options: ReadOptions) -> Recording:
    data = limits.read_document(path)
    try:
        strips = _strips(_sections(data))
    except EcgnetError:
        raise
    except (struct.error, ValueError, LookupError, ZeroDivisionError):
        raise _dialect() if _fits_checksum(data) else cut_short("SCP-ECG file") from None
    return join_strips(strips, options)


def identify(path: Path, options: ReadOptions) -> list[Identity]:
    section = _sections(limits.read_document(path)).get(_PATIENT, b"")
    tags = {}
    place = 0
    while place + 3 <= len(section) and section[place] != _LAST_TAG:
        tag, size = struct.unpack_from("<BH", section, place)
        tags[tag] = section[place + 3 : place + 3 + size]
        place += 3 + size

    def field(tag: int, layout: str) -> tuple[int, ...]:
        return struct.unpack_from(layout, tags.get(tag, b"").ljust(4, b"\0"))

    age, age_unit = field(_AGE_TAG, "<HB")
    identity = Identity(
        patient_id=tags.get(_ID_TAG, b"").partition(b"\0")[0].decode("latin-1"),
        day=to_day(*field(_DATE_TAG, "<HBB")),
        sex=SEX_CODES.get(field(_SEX_TAG, "B")[0]),
        birth_year=year_in(str(field(_BIRTH_TAG, "<H")[0])),
        age=age if age and age_unit == 1 else None,
    )
    return [identity]


def _sections(data: bytes) -> dict[int, bytes]:
    """Give the bodies of sections 1 to 6 by their numbers. Section 0 says where they are."""
    pointers = data[6 : 6 + int.from_bytes(data[10:14], "little")][_SECTION_HEADER_BYTES:][:2000]
    whole = {}
    for number, size, start in struct.iter_unpack("<HII", pointers[: len(pointers) // 10 * 10]):
        if _PATIENT <= number <= _RHYTHM and size and start:
            whole[number] = data[start - 1 : start - 1 + size]
            if len(whole[number]) < size:
                raise cut_short("SCP-ECG file")
    if _RHYTHM not in whole and len(data) < int.from_bytes(data[2:6], "little"):
        raise cut_short("SCP-ECG file")
    # Heal Force's handhelds count bytes from 0, or write the leads' lengths high byte first.
    leads = whole.get(_LEADS, b"").ljust(26, b"\0")
    counts_from_zero = leads[3:5] == bytes([_LEADS, 0])
    first, last = struct.unpack_from(">II", leads, _SECTION_HEADER_BYTES + 2)
    if counts_from_zero or (first <= 1 < last < len(data) and last % 256):
        raise _dialect()
    _check_sections(whole, as_written=_fits_checksum(data))
    return {number: section[_SECTION_HEADER_BYTES:] for number, section in whole.items()}


def _check_sections(sections: dict[int, bytes], as_written: bool) -> None:
    """Some writers get every checksum wrong, and anonymisers leave the patient's wrong."""
    stated = {n: s for n, s in sections.items() if n != _PATIENT and any(s[:2])}
    misfits = [number for number, section in stated.items() if not _fits_checksum(section)]
    if as_written or not misfits:
        return
    if _RHYTHM in misfits and len(misfits) < len(stated):
        raise cut_short("SCP-ECG file, whose samples do not match their checksum")
    warn(
        f"its section(s) {', '.join(map(str, misfits))} do not match their checksums, "
        "so the writer is careless or the file was changed"
    )


def _fits_checksum(block: bytes) -> bool:
    """The file and each section begin with a checksum of the rest. Some swap its two bytes."""
    checksum = crc_hqx(block[2:], 0xFFFF).to_bytes(2, "little")
    return block[:2] in (checksum, checksum[::-1])


def _dialect() -> EcgnetError:
    return EcgnetError(
        "it is a maker's own dialect of SCP-ECG, which departs from the standard; "
        "export it from the maker's program as EDF, CSV or PDF"
    )


def _strips(sections: dict[int, bytes]) -> list[Strip]:
    if _RHYTHM not in sections:
        raise EcgnetError(
            "its SCP-ECG has no section 6, the resting rhythm; export it as version 1 or 2, or EDF"
        )
    n_leads, flags = sections[_LEADS][:2]
    leads = list(struct.iter_unpack("<IIB", sections[_LEADS][2 : 2 + 9 * n_leads]))
    leads = [(max(first, 1), last, code) for first, last, code in leads]  # some start at 0
    lengths = [last - first + 1 for first, last, _ in leads]
    if not leads or len(leads) < n_leads or min(lengths) < 1:
        raise ValueError
    limits.check_unpacked(8 * sum(lengths), len(sections[_RHYTHM]))

    coding = _coding(sections[_RHYTHM])
    interval_us = coding.interval_us
    if coding.bimodal and _REFERENCE_BEAT in sections:
        interval_us = _coding(sections[_REFERENCE_BEAT]).interval_us
    if interval_us == coding.interval_us:
        signals = _decode(sections, _RHYTHM, lengths)
    else:
        signals = _decode_bimodal(sections, lengths, coding.interval_us / interval_us)
    if flags & 1:
        _add_reference_beats(sections, signals, [first for first, _, _ in leads], interval_us)

    fs = 1e6 / interval_us
    if abs(1e6 / round(fs) - interval_us) < 1:  # whole microseconds cannot say 360 Hz
        fs = round(fs)
    unit = "nV" if coding.nanovolts else ""
    return [
        Strip(LEAD_CODES.get(code, "ECG"), signal, unit, fs, first / fs)
        for (first, _, code), signal in zip(leads, signals, strict=True)
    ]


def _coding(section: bytes) -> _Coding:
    return _Coding(*struct.unpack_from("<HHBB", section))


def _decode(sections: dict[int, bytes], number: int, lengths: list[int]) -> list[NDArray]:
    """Give each lead of a section, in nanovolts."""
    section = sections[number]
    coding = _coding(section)
    tables = scp_huffman.parse_tables(sections[_HUFFMAN]) if _HUFFMAN in sections else None
    sizes = struct.unpack_from(f"<{len(lengths)}H", section, 6)
    rest = memoryview(section)[6 + 2 * len(lengths) :]
    if not tables and 2 * max(lengths) >= _SIZE_RANGE and len(rest) >= 2 * sum(lengths):
        sizes = tuple(2 * length for length in lengths)
    n_wraps = min((len(rest) - sum(sizes)) // _SIZE_RANGE, _MOST_WRAPS * len(sizes))
    signals = []
    for size, length in zip(sizes, lengths, strict=True):
        values = _values(rest[:size], tables, length)
        while len(values) < length and n_wraps > 0:  # a long lead's count has wrapped around
            size, n_wraps = size + _SIZE_RANGE, n_wraps - 1
            values = _values(rest[:size], tables, length)
        if len(values) < length:  # or else the writer stopped at the most that it could count
            if not _SIZE_RANGE - 2 <= size <= len(rest):
                raise ValueError
            warn(
                f"it is cut short at the format's limit: of {length:,} samples, "
                f"{len(values):,} are there"
            )
        rest = rest[size:]
        signals.append(_undo_differences(values, coding.differences) * (coding.nanovolts or 1.0))
    return signals


def _values(data: memoryview, tables: list[scp_huffman.HuffmanTable] | None, most: int) -> NDArray:
    if tables:
        return scp_huffman.decode(bytes(data), tables, most)
    return np.frombuffer(data, "<i2", min(most, len(data) // 2)).astype(np.int64)


def _undo_differences(values: NDArray, order: int) -> NDArray[np.float64]:
    """The first `order` values are samples as they are. Writers count in 16 bits, which wrap."""
    if order > 2:
        raise ValueError
    if order == 2:
        values[1:2] -= 2 * values[0]
    for _ in range(order):
        values = np.cumsum(values)
    return values.astype(np.int16).astype(float)


def _decode_bimodal(sections: dict[int, bytes], lengths: list[int], factor: float) -> list[NDArray]:
    """Only the zones about the complexes have every sample. Elsewhere a value is a mean."""
    complexes = sections[_COMPLEXES]
    (n_complexes,) = struct.unpack_from("<H", complexes, 4)
    zones = np.frombuffer(complexes, "<u4", 2 * n_complexes, 6 + 14 * n_complexes).reshape(-1, 2)
    length = lengths[0]
    places = []
    done = 0
    for first, last in [*zones.tolist(), (length + 1, length)]:
        n_means, left_over = divmod(first - 1 - done, factor)
        if not done < first <= last + 1 <= length + 1 or factor < 1:
            raise ValueError
        if (left_over and first <= length) or len(set(lengths)) > 1:
            raise EcgnetError("its bimodal compression is irregular; export it without loss")
        places += [
            done + np.arange(n_means) * factor + (factor - 1) / 2,
            np.arange(first - 1, last),
        ]
        done = last
    stored = np.concatenate(places)
    signals = _decode(sections, _RHYTHM, [len(stored)] * len(lengths))
    return [np.interp(np.arange(length), stored, signal) for signal in signals]


def _add_reference_beats(
    sections: dict[int, bytes], signals: list[NDArray], firsts: list[int], interval_us: int
) -> None:
    """The writer took the reference beat from every complex of type 0. Samples count from 1."""
    complexes = sections[_COMPLEXES]
    beat_ms, beat_mark, n_complexes = struct.unpack_from("<HHH", complexes)
    if _coding(sections[_REFERENCE_BEAT]).interval_us != interval_us:
        raise ValueError
    length = beat_ms * 1000 // interval_us
    beats = _decode(sections, _REFERENCE_BEAT, [length] * len(signals))
    limits.check_unpacked(n_complexes * len(signals) * max(length, 1000), len(sections[_RHYTHM]))
    for kind, start, mark, end in struct.iter_unpack("<HIII", complexes[6:][: 14 * n_complexes]):
        beat_first = mark - beat_mark + 1
        for signal, beat, first in zip(signals, beats, firsts, strict=True):
            low = max(start, first, beat_first)
            high = min(end + 1, first + len(signal), beat_first + length)
            if kind == 0 and low < high:
                signal[low - first : high - first] += beat[low - beat_first : high - beat_first]
