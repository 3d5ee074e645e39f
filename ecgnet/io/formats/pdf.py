"""The PDF reports of watches, handheld recorders and cardiographs, which draw the ECG as lines."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pypdf

from ecgnet.errors import EcgnetError
from ecgnet.io import limits
from ecgnet.io.assembly import assemble
from ecgnet.io.channels import find_channel, pick_channels, pick_recording
from ecgnet.io.drawing.content import Drawing, Line, follow_pages, too_large
from ecgnet.io.drawing.layout import Page, Stretch, name_stretches
from ecgnet.io.drawing.scale import find_scale, names_a_scale
from ecgnet.io.drawing.sheet import LeadGroup, find_recordings
from ecgnet.io.drawing.traces import (
    Piece,
    count_points,
    find_pieces,
    find_rows,
    has_spikes,
    usual_step,
)
from ecgnet.io.failures import cut_short, parsed_by_library, warn
from ecgnet.io.identity import Identity
from ecgnet.io.options import ReadOptions
from ecgnet.io.recording import Recording
from ecgnet.io.strips import not_together, standard_place, warn_of_other_times

HOLDS_SEVERAL = True

_FEWEST_SAMPLES = 200
_COARSEST_FS = 99.0  # below 100 Hz, the points miss the peaks of the complexes


def read(path: Path, options: ReadOptions) -> Recording:
    block = _chosen_block(pick_recording(_recordings(path), options), options)
    order = sorted(range(len(block.leads)), key=lambda lead: standard_place(block.leads[lead]))
    labels = [f"ECG {block.leads[lead]}" for lead in order]
    picked = pick_channels(labels, options)
    values = block.heights[:, [order[index] for index in picked]]
    if n_missing := np.count_nonzero(np.isnan(values).any(axis=1)):
        warn(f"its trace breaks off for {n_missing / block.fs:.3g} s, which stay a gap")
    values -= np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0)
    return assemble(values, block.fs, [labels[i] for i in picked], ["mV"] * len(picked), options)


def identify(path: Path, options: ReadOptions) -> list[Identity]:
    return [Identity() for _ in _recordings(path)]


def _chosen_block(blocks: list[LeadGroup], options: ReadOptions) -> LeadGroup:
    """Give the most useful leads that were recorded together, or those that the user names."""
    leads = [*dict.fromkeys(lead for block in blocks for lead in block.leads)]
    names = [name for name in (options.channels or "").split(",") if name.strip("0123456789 ")]
    wanted = {leads[find_channel(name, leads, "--channels")] for name in names}
    if not (fitting := [block for block in blocks if wanted <= set(block.leads)]):
        raise not_together()
    best = max(fitting, key=lambda block: block.worth)
    if len(blocks) > 1 and not wanted:
        if others := set(leads) - set(best.leads):
            warn_of_other_times(others)
        else:
            warn("it has further strips of the same leads, and those are left out")
    return best


def _recordings(path: Path) -> list[list[LeadGroup]]:
    drawings = _drawings(limits.read_document(path))
    text = "\n".join(drawing.text for drawing in drawings)
    if recordings := _follow_traces(_right_way_up(drawings), text):
        return recordings
    if any(drawing.has_picture for drawing in drawings):
        raise EcgnetError(
            "it is a PDF with no ECG drawn in it, and a picture or a scanned page cannot be read; "
            "give the PDF that the device exports, or the samples"
        )
    raise EcgnetError("it is a PDF with no ECG drawn in it; give the report of one recording")


def _drawings(data: bytes) -> list[Drawing]:
    if b"%%EOF" not in data[-4096:]:
        raise cut_short("PDF")
    encrypted = EcgnetError("it is an encrypted PDF; save a copy without the password")
    with parsed_by_library("PDF", "pypdf"):
        try:
            return follow_pages(pypdf.PdfReader(io.BytesIO(data)).pages, len(data))
        except (pypdf.errors.FileNotDecryptedError, pypdf.errors.DependencyError):
            raise encrypted from None
        except pypdf.errors.LimitReachedError:
            raise too_large() from None


def _right_way_up(drawings: list[Drawing]) -> list[tuple[Drawing, list[Piece]]]:
    """Give the pages, and their pieces of trace, turned so that most points go to the right."""
    n_points = sum(len(line.points) for d in drawings for line in d.lines if line.stroked)
    best, most = [], -1
    for turns in (0, 1, -1):  # a report may lie on its side
        turned = (_turned(drawing, turns) for drawing in drawings)
        pages = [(drawing, find_pieces(drawing.lines, drawing.size)) for drawing in turned]
        count = sum(count_points(pieces, drawing.size) for drawing, pieces in pages)
        if count > most:
            best, most = pages, count
        if count > 0.5 * n_points:
            break
    return best


def _turned(drawing: Drawing, more_turns: int) -> Drawing:
    turn = (1, -1j, -1, 1j)[(drawing.turns + more_turns) % 4]
    if turn == 1:
        return drawing
    lines = [
        Line(points * turn, stroked, (low * turn, high * turn))
        for points, stroked, (low, high) in drawing.lines
    ]
    words = [word._replace(place=word.place * turn) for word in drawing.words]
    return replace(drawing, lines=lines, words=words)


def _follow_traces(pages: list[tuple[Drawing, list[Piece]]], text: str) -> list[list[LeadGroup]]:
    counts = [count_points(pieces, drawing.size) for drawing, pieces in pages]
    every_piece = [piece for _, pieces in pages for piece in pieces]
    if sum(counts) < _FEWEST_SAMPLES or not (names_a_scale(text) or has_spikes(every_piece)):
        return []
    first = next(page for (page, _), n in zip(pages, counts, strict=True) if n > max(counts) / 4)
    step, thinned = usual_step(every_piece)
    scale = find_scale(first, text, step, thinned)
    if scale.fs < _COARSEST_FS:
        raise EcgnetError(
            f"its ECG is drawn too coarsely, with {scale.fs:.0f} points a second where 100 are "
            "needed; print it at 50 mm/s, or export it as DICOM, XML or SCP"
        )
    limits.check_extent(sum(counts), 1, scale.fs)
    limits.check_gaps(0, sum(drawing.size for drawing, _ in pages) / scale.step)
    limits.check_gaps(0, sum(piece.width for piece in every_piece) / scale.step)

    named: list[list[Stretch]] = []
    for drawing, pieces in pages:
        rows = find_rows(pieces, scale.step, thinned, drawing.size)
        if rows and scale.holds_for(drawing.text):
            page = Page(rows, drawing.words, scale.step, scale.fs, drawing.size)
            stretches = name_stretches(page, [s.lead for s in named[-1]] if named else [])
            named.append([scale.in_millivolts(stretch, drawing.text) for stretch in stretches])
        elif rows:
            warn("it has a page at another paper speed, which is left out")
    n_samples = sum(len(stretch.heights) for page in named for stretch in page)
    if n_samples < _FEWEST_SAMPLES:
        return []
    if not thinned and sum(counts) > 1.25 * n_samples:
        warn("it also has curves that do not continue its trace, and those are left out")
    return find_recordings(named, scale.fs, text)
