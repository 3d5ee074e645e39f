"""What a file holds, and whether a decision could rest on it."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.errors import Refused
from ecgnet.inference.embedded import log_warnings
from ecgnet.inference.embedder import Embedder
from ecgnet.inference.items import Item
from ecgnet.io import FileOrRecording, Recording
from ecgnet.report.pictures import picture_format
from ecgnet.signal import Beats, FrontEnd


@dataclass(frozen=True)
class Inspection:
    """What was read from a recording, and its quality.

    Attributes:
        file: its path, or None for a `Recording`.
        fs: the sampling rate in Hz.
        leads: their names.
        seconds: its length.
        calibrated: whether the samples are in mV.
        usable: whether it has a clean beat, and a model can read it.
        n_beats: how many were found.
        n_clean_beats: those that are neither ectopic, noisy nor clipped.
        heart_rate: in beats a minute.
        quality: the beats' mean, from 0 to 1.
        reason: why it is not usable.
        models: the shipped ones that can read it, the richest first.
        warnings: of the file's flaws and the recording's faults.
    """

    file: str | None
    fs: float
    leads: list[str]
    seconds: float
    calibrated: bool
    usable: bool = False
    n_beats: int = 0
    n_clean_beats: int = 0
    heart_rate: float | None = None
    quality: float | None = None
    reason: str | None = None
    models: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def inspect(
    source: FileOrRecording, *, plot: str | os.PathLike[str] | None = None, **options: Any
) -> Inspection:
    """Read a recording, and judge whether a decision could rest on it.

    Args:
        source: a path or a `Recording`.
        plot: a .png, .svg or .pdf to write: the first lead's start, with its beats and waves.
        options: the keywords of `ecgnet.read`.
    """
    if plot is not None:
        picture_format(Path(plot))
    item = Item(source, options)
    recording = item.read()
    found, shown, beats = _inspected(item, recording)
    if plot is not None:
        from ecgnet.report.traces import write_trace

        name = Path(item.file or "Recording").name
        write_trace(Path(plot), name, shown, beats, found.reason or "")
    return found


def _inspected(item: Item, recording: Recording) -> tuple[Inspection, Recording, Beats | None]:
    """Also gives the leads that were not set aside, and their beats."""
    found = Inspection(
        item.file,
        recording.fs,
        list(recording.leads),
        recording.seconds,
        recording.calibrated,
        warnings=list(recording.warnings),
    )
    with item.blamed():
        try:
            views = Embedder().views(recording)
            beats = FrontEnd()(views.recording.samples, recording.fs)
        except Refused as refusal:
            return replace(found, reason=str(refusal)), recording, None
    log_warnings(item, views.warnings)
    n_clean = int(beats.good.sum())
    found = replace(
        found,
        usable=n_clean > 0,
        n_beats=len(beats),
        n_clean_beats=n_clean,
        heart_rate=beats.heart_rate if np.isfinite(beats.heart_rate) else None,
        quality=float(beats.quality.mean()),
        reason=None if n_clean else "The recording has no clean beat.",
        models=list(views.patterns),
        warnings=found.warnings + views.warnings,
    )
    return found, views.recording, beats
