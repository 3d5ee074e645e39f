"""From a recording's beats to one vector, and from vectors to scores."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgnet.errors import EcgnetError
from ecgnet.features import BeatWindows, Patterns
from ecgnet.models.embedding.cohort import COHORT_WEIGHT, Cohort
from ecgnet.models.embedding.polarity import fit_upright, swap_matrix
from ecgnet.models.embedding.timing import P_EXPONENT, T_EXPONENT, sample_at, stretched

NewEncoder = Callable[[int, int], nn.Module]  # takes the numbers of leads and of samples

SEEN_S = (-0.28, 0.48)  # what the encoder sees of a beat, once moved to the standard rate
STANDARD_RR_S = 0.85
OWN_SHARE = 0.68  # of the RR interval after R; the rest belongs to the next beat
BEATS_PER_RUN = 16
MAX_RUNS = 64
PEOPLE_PER_BLOCK = 8192  # a search through such blocks is faster than through one long matrix


class Templates:
    def __init__(self, vectors: Tensor, cohort: Cohort) -> None:
        self.cohort = cohort
        self.blocks = [cohort.as_templates(block) for block in vectors.split(PEOPLE_PER_BLOCK)]


class Embedder(nn.Module):
    """`members` encoders side by side, and what surrounds them.

    One lead may have any gain and unit; several must be in mV, since their sizes tell people apart.
    """

    def __init__(
        self,
        features: BeatWindows,
        encoder: NewEncoder,
        leads: Sequence[str],
        members: int = 1,
        polarity: str = "both",
        cohort_weight: float = COHORT_WEIGHT,
    ) -> None:
        super().__init__()
        self.leads, self.fs = list(leads), features.fs
        self.polarity, self.cohort_weight = polarity, cohort_weight
        n_samples = round((features.before_ms + features.after_ms) * features.fs / 1000)
        times = torch.arange(n_samples) / features.fs - features.before_ms / 1000
        seen = SEEN_S[0] + torch.arange(round((SEEN_S[1] - SEEN_S[0]) * self.fs)) / self.fs
        self.times, self.seen = (
            nn.Buffer(times, persistent=False),
            nn.Buffer(seen, persistent=False),
        )
        self.swap = nn.Buffer(swap_matrix(leads), persistent=False)
        self.encoders = nn.ModuleList(encoder(len(leads), len(seen)) for _ in range(members))
        with torch.no_grad():
            dim = self.eval().encoders[0](torch.zeros(1, len(leads), len(seen))).shape[1]
        self.projection = nn.Buffer(torch.eye(dim).repeat(members, 1))
        self.mean, self.moment = nn.Buffer(torch.zeros(dim)), nn.Buffer(torch.eye(dim) / dim)
        self.upright = nn.Buffer(torch.zeros(dim))  # points from swapped beats to usual ones

    def standardise(self, waves: Tensor, rr: Tensor) -> Tensor:
        """Move (wave, lead, time) to the standard heart rate, and blank the neighbouring beats."""
        rr = rr.clamp(0.3, 1.3)
        ratio = rr / STANDARD_RR_S
        source = stretched(self.seen, ratio**P_EXPONENT, ratio**T_EXPONENT)
        waves = sample_at(waves, (source - self.times[0]) * self.fs)
        end = OWN_SHARE * rr[:, None]
        own = (torch.minimum(end - source, source + rr[:, None] - end) / 0.04 + 0.5).clamp(0, 1)
        own = own[:, None]
        waves = (waves - (waves * own).sum(2, keepdim=True) / own.sum(2, keepdim=True)) * own
        if len(self.leads) == 1:
            qrs = waves[:, :, self.seen.abs() < 0.085]
            waves = waves / qrs.square().mean(2, keepdim=True).sqrt().clamp_min(1e-18) / 6
        return (3 * waves).asinh()  # compressed, so that P and T are not lost beside the QRS

    def forward(self, standardised: Tensor) -> Tensor:
        """(wave, member, dim) unit vectors."""
        vectors = torch.stack([encoder(standardised) for encoder in self.encoders], dim=1)
        return functional.normalize(vectors.float(), dim=2)

    def embed(self, waves: Tensor, rr: Tensor) -> Tensor:
        """(wave, dim) unit vectors."""
        return functional.normalize(self(self.standardise(waves, rr)).flatten(1) @ self.projection)

    def describe(self, recording: Patterns) -> Tensor:
        """Vectors whose length is the quality, and that swapped electrodes leave the same.

        The beats are embedded as recorded and as swapped. The polarity "blend" mixes the two by
        the chance that each is the usual one, into (1, dim). "both" keeps (2, dim), the likelier
        first: swapped beats look much alike, and as a template one would match every probe's twin.
        """
        if recording.values.shape[1] != len(self.leads):
            raise EcgnetError(
                f"This model reads the leads {', '.join(self.leads)}; choose them with data.leads."
            )
        waves, rr, weights = (torch.tensor(a).to(self.times) for a in mean_waves(recording))
        vectors = self.embed(torch.cat([waves, self.swap @ waves]), rr.repeat(2))
        vectors = functional.normalize(weights @ vectors.unflatten(0, (2, -1)))
        log_odds = vectors @ self.upright
        if self.polarity == "blend":
            vectors = functional.normalize(log_odds.softmax(0)[None] @ vectors)
        else:
            vectors = vectors[log_odds.argsort(descending=True, stable=True)]
        return vectors * weights.sum() / (weights.sum() + 3)  # a few good beats are most of it

    def templates(self, descriptions: Tensor, labels: Tensor) -> Templates:
        """The sum of each person's recordings, so that the better ones count for more."""
        sums = descriptions.new_zeros(int(labels.max()) + 1, descriptions.shape[2])
        vectors = functional.normalize(sums.index_add_(0, labels, descriptions[:, 0]))
        cohort = Cohort(self.mean, self.moment).joined_by(vectors, self.cohort_weight)
        return Templates(vectors, cohort)

    def compare(self, probes: Tensor, templates: Templates) -> Tensor:
        """(probe, person), each by the best of the probe's vectors."""
        probes = templates.cohort.as_probes(probes)
        scores = (reduce(torch.maximum, (probes @ block).unbind(1)) for block in templates.blocks)
        return torch.cat([*scores], dim=1)

    def similarity(self, probes: Tensor, enrolled: Tensor) -> Tensor:
        """(probe, recording) by the training cohort alone, since any recording may be a probe."""
        return self.compare(probes, Templates(enrolled[:, 0], Cohort(self.mean, self.moment)))

    def settle(self, views: Tensor, twins: Tensor) -> None:
        """Fit the projection and the cohort to (person, 2, member x dim) outputs of the encoders.

        The projection keeps the strongest directions, and damps those in which visits differ.
        `twins`, of the same form, holds waves as recorded and with swapped electrodes.
        """
        vectors, dim = views.flatten(0, 1).double(), len(self.mean)
        basis = torch.linalg.eigh(vectors.T @ vectors).eigenvectors[:, -dim:]
        changes = (views[:, 0] - views[:, 1]).double() @ basis
        spread, directions = torch.linalg.eigh(changes.T @ changes)
        damping = (1 + spread / spread.mean().clamp_min(1e-12)).rsqrt()
        self.projection.copy_(basis @ directions * damping)
        vectors = functional.normalize(vectors.float() @ self.projection)
        self.mean.copy_(vectors.mean(0))
        self.moment.copy_(vectors.T @ vectors / len(vectors))
        usual, swapped = functional.normalize(twins @ self.projection, dim=2).unbind(1)
        self.upright.copy_(fit_upright(usual - swapped))


def mean_waves(recording: Patterns) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Quality-weighted means of beats, each with its RR and its share of the summed quality.

    A run of beats gives three: of all, of the even and of the odd ones. Their noise differs, so
    its effect partly cancels among their vectors.
    """
    runs = np.array_split(np.arange(len(recording)), max(1, len(recording) // BEATS_PER_RUN))
    means, rates, shares = [], [], []
    for run in runs[:: -(-len(runs) // MAX_RUNS)]:
        weights, odd = recording.weights[run] + 1e-3, np.arange(len(run)) % 2
        mix = np.array([weights, weights * (1 - odd), weights * (odd | (len(run) == 1))])
        means.append(np.einsum("mb,blt->mlt", mix / mix.sum(1)[:, None], recording.values[run]))
        rates += 3 * [np.median(recording.rr[run])]
        shares += 3 * [weights.sum() / 3]
    return np.concatenate(means), np.array(rates), np.array(shares)
