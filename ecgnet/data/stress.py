"""Stress tests: changes to the probes' signal, as another device or a worse contact would make."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path

import numpy as np
import xxhash
from scipy import signal

from ecgnet import io
from ecgnet.data.examples import Clip, Example
from ecgnet.errors import EcgnetError, Refused, check_count
from ecgnet.features import Features
from ecgnet.io import Recording
from ecgnet.signal import resample
from ecgnet.signal.checks import check_rate

ECG_BAND_HZ = (0.5, 40)  # the signal's power is measured here, without wander and hum

ClipReader = Callable[[Clip], Recording]


class Stress(ABC):
    """A change to each probe, made before its beats are found. A subclass writes `__call__`."""

    @abstractmethod
    def __call__(self, recording: Recording, rng: np.random.Generator) -> Recording:
        """The changed `recording`. Anything random is drawn from `rng`."""

    def __str__(self) -> str:
        """What reports say that the probes were given."""
        return f"the change {type(self).__name__}"


@dataclass(frozen=True)
class Noise(Stress):
    """Adds white noise, or a random stretch of recorded noise, to each lead.

    Args:
        snr_db: the lead's power from 0.5 to 40 Hz over the noise's whole power, in dB.
        source: a recording of noise, or None for white noise. A path that does not exist is also
            sought in `$ECGNET_DATA`, as nstdb/em.hea is. Of unnamed channels, the first is used.
    """

    snr_db: float = 10
    source: str | None = None

    def __post_init__(self) -> None:
        _check_number("snr_db", self.snr_db, above=-math.inf)
        if self.source is not None and not np.nan_to_num(self._recorded.samples).std(0).all():
            raise EcgnetError(f"{self.source} has a flat channel; give a recording of noise.")

    def __call__(self, recording: Recording, rng: np.random.Generator) -> Recording:
        low, high = ECG_BAND_HZ
        band = signal.butter(
            2, (low, min(high, 0.45 * recording.fs)), "bandpass", fs=recording.fs, output="sos"
        )
        size = np.nanstd(_filtered(recording, band).samples, axis=0) / 10 ** (self.snr_db / 20)
        noise = np.column_stack([self._draw(recording, rng) for _ in recording.leads])
        noise = (noise - noise.mean(0)) / np.maximum(noise.std(0), 1e-12)
        return replace(recording, samples=recording.samples + size * noise)

    def _draw(self, recording: Recording, rng: np.random.Generator) -> np.ndarray:
        n_samples = len(recording.samples)
        if self.source is None:
            return rng.standard_normal(n_samples)
        source = self._recorded
        channel = np.nan_to_num(source.samples[:, rng.integers(len(source.leads))])
        length = math.ceil((n_samples + 1) * source.fs / recording.fs)
        start = rng.integers(max(1, len(channel) - length + 1))
        # Noise that is too short runs back and forth, which adds no steps.
        stretch = np.pad(
            channel[start : start + length], (0, max(0, length - len(channel))), "reflect"
        )
        return resample(stretch, source.fs, recording.fs)[:n_samples]

    @cached_property
    def _recorded(self) -> Recording:
        given = Path(str(self.source)).expanduser()
        places = [given, Path(os.environ.get("ECGNET_DATA", ""), given)]
        files = [file for place in places for file in (place, Path(f"{place}.hea"))]
        if not (found := next(filter(Path.is_file, files), None)):
            raise EcgnetError(
                f"probe.source is {self.source}, which is no file; give one recording of noise, "
                "such as nstdb/em.hea."
            )
        try:
            return io.read(found)
        except EcgnetError as error:  # no channel of noise is labelled as an ECG
            with suppress(EcgnetError):
                return io.read(found, channels="1")
            raise error

    def __str__(self) -> str:
        kind = f"the noise of {Path(str(self.source)).name}" if self.source else "white noise"
        return f"{kind} at an SNR of {self.snr_db:g} dB"


@dataclass(frozen=True)
class _Filter(Stress):
    hz: float
    order: int = 2
    causal: bool = False

    def __post_init__(self) -> None:
        _check_number("hz", self.hz)
        if check_count("probe.order", self.order) > 10:
            raise EcgnetError(f"probe.order is {self.order}; give at most 10.")

    @property
    def _kind(self) -> str:
        return type(self).__name__.lower()

    def __call__(self, recording: Recording, rng: np.random.Generator) -> Recording:
        if self.hz >= recording.fs / 2:
            raise EcgnetError(
                f"probe.hz is {self.hz:g}, and recordings at {recording.fs:g} Hz hold nothing from "
                f"{recording.fs / 2:g} Hz on; give a lower frequency."
            )
        sections = signal.butter(self.order, self.hz, self._kind, fs=recording.fs, output="sos")
        return _filtered(recording, sections, self.causal)

    def __str__(self) -> str:
        return f"a {'causal ' * self.causal}{self._kind} filter at {self.hz:g} Hz"


@dataclass(frozen=True)
class LowPass(_Filter):
    """A Butterworth low-pass filter.

    Args:
        hz: its corner frequency.
        order: of one pass.
        causal: whether it runs once, as in a device. Otherwise it runs forward and back, which
            shifts no wave.
    """

    hz: float = 40


@dataclass(frozen=True)
class HighPass(_Filter):
    """A Butterworth high-pass filter.

    Args:
        hz: its corner frequency.
        order: of one pass.
        causal: whether it runs once, as in a device. Otherwise it runs forward and back, which
            shifts no wave.
    """

    hz: float = 1


@dataclass(frozen=True)
class Rate(Stress):
    """Resamples the probe, as if a device with another sampling rate had made it.

    Args:
        fs: that rate in Hz, from 100.
    """

    fs: float = 100

    def __post_init__(self) -> None:
        _check_number("fs", self.fs)
        check_rate(self.fs)

    def __call__(self, recording: Recording, rng: np.random.Generator) -> Recording:
        return replace(
            recording, samples=resample(recording.samples, recording.fs, self.fs), fs=self.fs
        )

    def __str__(self) -> str:
        return f"a sampling rate of {self.fs:g} Hz"


@dataclass(frozen=True)
class Gain(Stress):
    """Scales the probe, and leaves its stated unit as it was.

    Args:
        factor: by which every sample is multiplied.
    """

    factor: float = 2

    def __post_init__(self) -> None:
        _check_number("factor", self.factor)

    def __call__(self, recording: Recording, rng: np.random.Generator) -> Recording:
        return replace(recording, samples=recording.samples * self.factor)

    def __str__(self) -> str:
        return f"a gain of {self.factor:g}"


@dataclass(frozen=True)
class Inverted(Stress):
    """Turns every lead upside down. For lead I, that is what swapped arm electrodes do."""

    def __call__(self, recording: Recording, rng: np.random.Generator) -> Recording:
        return replace(recording, samples=-recording.samples)

    def __str__(self) -> str:
        return "the opposite polarity"


def stressed(
    probes: Sequence[Example], stress: Stress, features: Features, read: ClipReader, seed: int
) -> list[Example]:
    """The `probes` with the patterns of their changed signal.

    Each keeps all else, so that the guards against copies and the breakdowns see the clean probe.
    One that was refused stays so.
    """
    if not isinstance(stress, Stress):
        raise EcgnetError(f"probe is {stress!r}; choose an option, such as probe=noise.")
    if any(probe.part is not None for probe in probes):
        raise EcgnetError(
            "This protocol probes single patterns of the enrolled recording, so the probes cannot "
            "be changed alone; choose another protocol, or leave out probe=."
        )
    changed = {}
    for probe, recording in probe_signals(probes, stress, read, seed):
        assert probe.patterns
        try:
            patterns = replace(features(recording), unit=probe.patterns.unit)
            changed[probe] = replace(probe, patterns=patterns)
        except Refused as refusal:
            changed[probe] = replace(probe, patterns=None, refusal=str(refusal))
    return [changed.get(probe, probe) for probe in probes]


def probe_signals(
    probes: Iterable[Example], stress: Stress | None, read: ClipReader, seed: int
) -> Iterator[tuple[Example, Recording]]:
    """Each usable probe with its signal. Every model meets the same noise in the same probe."""
    usable = (probe for probe in probes if probe.patterns)
    for entry, pieces in groupby(usable, lambda probe: probe.clip.entry):
        whole = read(Clip(entry))
        for probe in pieces:
            recording = whole.cut(probe.clip.start_s, probe.clip.stop_s)
            if stress:
                name = xxhash.xxh3_64_intdigest(ascii(probe.clip.name).encode())
                recording = stress(recording, np.random.default_rng([seed, name]))
            yield probe, recording


def _filtered(recording: Recording, sections: np.ndarray, causal: bool = False) -> Recording:
    """Gaps are bridged for the filter, and stay gaps."""
    gaps, at = np.isnan(recording.samples), np.arange(len(recording.samples))
    leads = np.column_stack(
        [
            np.interp(at, at[~gap], lead[~gap]) if gap.any() and not gap.all() else lead
            for lead, gap in zip(recording.samples.T.astype(float), gaps.T, strict=True)
        ]
    )
    if causal:
        at_rest = signal.sosfilt_zi(sections)[..., None] * leads[0]
        leads = signal.sosfilt(sections, leads, axis=0, zi=at_rest)[0]
    else:
        padding = min(len(leads) - 1, round(2 * recording.fs))
        leads = signal.sosfiltfilt(sections, leads, axis=0, padtype="even", padlen=padding)
    return replace(recording, samples=np.where(gaps, np.nan, leads))


def _check_number(key: str, value: object, above: float = 0) -> None:
    if isinstance(value, bool) or not (isinstance(value, int | float) and above < value < math.inf):
        kind = "a positive number" if above == 0 else "a number"
        raise EcgnetError(f"probe.{key} is {value!r}; give {kind}.")
