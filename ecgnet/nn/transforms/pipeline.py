"""The transforms that a config chooses, one after the other."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ecgnet.errors import EcgnetError
from ecgnet.features import BeatWindows, Segments
from ecgnet.nn.transforms.amplitude import Compress, LimbLeads, Scale, SlopeChannels, qrs_of
from ecgnet.nn.transforms.heart_rate import StandardHeartRate

Waveforms = BeatWindows | Segments
Choices = Sequence[str | nn.Module]

AVERAGES = ("average", "mean")  # with and without the `halves` of `mean_beats`
NAMES = (*AVERAGES, "heart_rate", "scale", "limb_leads", "slopes", "compress")
BEAT_MS = (280, 480)
MAX_BEAT_WINDOW_MS = 1200  # a longer window is meant to hold several beats


def holds_one_beat(features: Waveforms) -> bool:
    return (
        isinstance(features, BeatWindows)
        and features.before_ms + features.after_ms <= MAX_BEAT_WINDOW_MS
    )


def check_choices(choices: Choices | None, features: Waveforms) -> None:
    if isinstance(choices, str) or not isinstance(choices, Sequence | None):
        raise EcgnetError(f"model.transforms is {choices!r}; give a list, such as [compress].")
    if choices and all(name in choices for name in AVERAGES):
        raise EcgnetError("model.transforms has both average and mean; keep one of them.")
    for choice in choices or ():
        if not isinstance(choice, nn.Module) and choice not in NAMES:
            raise EcgnetError(f"model.transforms has {choice!r}; choose from {', '.join(NAMES)}.")
        if choice in (*AVERAGES, "heart_rate") and isinstance(features, Segments):
            raise EcgnetError(
                f"The transform {choice} needs aligned beats, which segments are not; leave it out "
                "of model.transforms, or use features=embedding_windows."
            )


class Transforms(nn.Module):
    """Maps waves (wave, lead, time) and their RR in seconds (wave,) to an encoder's inputs.

    Args:
        features: what makes the waves.
        leads: the names of their leads.
        choices: names from `NAMES`, or modules that map waves to waves. By default, windows of one
            beat get average, heart_rate, scale (one lead only) and compress, and all else nothing.
            Averaging comes first, and is done where the waves are gathered. mean is the quicker
            kind, which gives one wave where average gives three.
        beat_ms: what heart_rate keeps before and after R; by default 280 and 480 at most.
    """

    def __init__(
        self,
        features: Waveforms,
        leads: Sequence[str],
        choices: Choices | None = None,
        beat_ms: Sequence[float] | None = None,
    ) -> None:
        super().__init__()
        check_choices(choices, features)
        if choices is None:
            scale = ["scale"] if len(leads) == 1 else []
            choices = (
                ["average", "heart_rate", *scale, "compress"] if holds_one_beat(features) else []
            )
        self.names = [c if isinstance(c, str) else type(c).__name__ for c in choices]
        self.averaged = any(name in self.names for name in AVERAGES)
        self.halves = "average" in self.names
        self.steps = nn.ModuleList()
        times = torch.tensor(features.times, dtype=torch.float32)
        for choice in choices:
            if isinstance(choice, nn.Module):
                self.steps.append(choice)
            elif choice == "heart_rate" and isinstance(features, BeatWindows):
                within = min(BEAT_MS[0], features.before_ms), min(BEAT_MS[1], features.after_ms)
                step = StandardHeartRate(times, features.fs, *(beat_ms or within))
                self.steps.append(step)
                times = step.times
            elif choice == "scale":
                self.steps.append(
                    Scale(slice(None) if isinstance(features, Segments) else qrs_of(times))
                )
            elif choice == "limb_leads":
                if list(leads[:2]) != ["I", "II"]:
                    raise EcgnetError(
                        "The transform limb_leads needs data.leads to begin with I, II."
                    )
                self.steps.append(LimbLeads())
            elif choice == "slopes":
                self.steps.append(SlopeChannels(features.fs))
            elif choice == "compress":
                self.steps.append(Compress())

    def forward(self, waves: Tensor, rr: Tensor) -> Tensor:
        for step in self.steps:
            waves = step(waves, rr) if isinstance(step, StandardHeartRate) else step(waves)
        return waves
