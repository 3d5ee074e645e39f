"""Made-up "people", each of three unrelated hearts, whom no honest figure can recognise.

A model that is scored on what it learnt from does far better on them than chance, 1 in 30.
"""

import csv
from dataclasses import replace

import numpy as np
import pytest
import torch
from lightning import LightningModule
from torch import nn

from ecgnet.cli.hydra_apps import CONF
from ecgnet.data.corpora.ecgid import EcgId
from ecgnet.data.corpora.folder import Folder
from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.protocols import CrossSession, LastSession
from ecgnet.data.sampling import ByPerson
from ecgnet.data.seen import Seen
from ecgnet.data.simulation import Heart
from ecgnet.errors import EcgnetError
from ecgnet.evaluation.harness import Harness
from ecgnet.features import BeatWindows
from ecgnet.models.base import Matcher, Recogniser
from ecgnet.models.classifier import Classifier
from ecgnet.models.cosine import Cosine
from ecgnet.runs.system import System
from tests.support import command, config_of, quiet_trainer, run

N_PEOPLE = 30
CHANCE_AT_MOST = 0.2  # which one run of 30 probes exceeds three times in 100,000
DENSE = ["model/encoder=dense", "model.encoder.width=48", "model.encoder.depth=0"]
LEARNERS = {
    "dbnn": ["model.epochs=1"],
    "knn": [],
    "lda": [],
    "naive_bayes": [],
    "mlp": ["model.epochs=5", "model.hidden=[32]"],
    "softmax": [*DENSE, "model.epochs=3"],
    "siamese": [*DENSE, "model.encoder.dim=32", "model.epochs=1", "model.steps=20"],
}
ACROSS_RECORDINGS = [
    "cross_session",
    "last_session",
    "next_recording",
    "cross_condition",
    "random_pairs",
]
WITHIN_A_RECORDING = {
    "ageing": ["protocol.enrol_seconds=6", "protocol.probe_seconds=6"],
    "random_split": ["protocol.share=0.3"],
}
ANALYSES = [
    "+analyses.votes._target_=ecgnet.evaluation.analyses.votes.Votes",
    "+analyses.points._target_=ecgnet.evaluation.analyses.operating_points.OperatingPoints",
    "+analyses.clusters._target_=ecgnet.evaluation.analyses.clustering.Clustering",
    "+analyses.lengths._target_=ecgnet.evaluation.analyses.discrimination.Discrimination",
]


def made_up(folder, recordings):
    rows = [("path", "subject", "session", "condition", "fs")]
    for number, recording in enumerate(recordings):
        np.save(folder / f"{number}.npy", recording.samples[:, 0])
        person, visit = divmod(number, 3)
        rows.append((f"{number}.npy", person, visit, "walk" if visit else "rest", recording.fs))
    with (folder / "manifest.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return ["data=folder", f"data.root='{folder.as_posix()}'"]


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    rng = np.random.default_rng(0)
    recordings = (Heart.random(rng).record(12, 125, (0, 0), 0.02, rng) for _ in range(3 * N_PEOPLE))
    return made_up(tmp_path_factory.mktemp("simulated"), recordings)


@pytest.fixture(scope="module")
def of_ecgid(tmp_path_factory, real_data):
    corpus = EcgId(root=real_data("ecgiddb"), download=False)
    one_each = {entry.subject: entry for entry in corpus.entries()}
    return made_up(tmp_path_factory.mktemp("ecgid"), map(corpus.read, one_each.values()))


def trained(folder, data, model, protocol):
    split = config_of(f"protocol={protocol}", *WITHIN_A_RECORDING.get(protocol, ()))["protocol"]
    config = config_of(*data, f"model={model}", *LEARNERS[model])
    return System(config | {"protocol": split}).train(folder)


def seconds_of(examples):
    """Each pattern's recording, and the stretch of it that it was made from."""
    return [
        (clip.entry.name, *np.clip(span + clip.start_s, clip.start_s, clip.stop_s))
        for example in examples
        if example.patterns and (clip := example.clip)
        for span in example.patterns.spans
    ]


def overlaps(learnt, probes):
    stretches = seconds_of(learnt)
    return any(
        name == other and max(start, other_start) < min(stop, other_stop)
        for name, start, stop in seconds_of(probes)
        for other, other_start, other_stop in stretches
    )


def test_every_protocol_and_every_model_that_learns_is_listed_here():
    def options(group):
        return {path.stem for path in CONF.glob(f"{group}/*.yaml")}

    assert options("protocol") == {*ACROSS_RECORDINGS, *WITHIN_A_RECORDING}
    assert options("model") == {*LEARNERS, "correlation", "heart_vector"}


@pytest.mark.parametrize("protocol", [*ACROSS_RECORDINGS, *WITHIN_A_RECORDING])
@pytest.mark.parametrize("model", LEARNERS)
def test_no_model_is_scored_on_what_it_learnt(simulated, tmp_path, model, protocol):
    outcome, checkpoint = trained(tmp_path, simulated, model, protocol)
    learnt, outcomes = outcome.data.enrolment, [outcome]
    other_split = {"seed": 1, "protocol": {"_target_": "ecgnet.data.protocols.RandomPairs"}}
    for changes in ({}, other_split):
        outcomes.append(System(checkpoint.config | changes, checkpoint).evaluate(checkpoint))

    for scored in outcomes:
        assert not overlaps(learnt, scored.data.probes)
        assert scored.n_draws == 0  # in pooled draws, every recording is a probe
        if protocol in ACROSS_RECORDINGS:
            n_right = scored.trials.rank_counts[:, 0].sum()
            assert n_right <= CHANCE_AT_MOST * max(N_PEOPLE, len(scored.data.probes))


class Remembering(Matcher):
    """A user's model that declares nothing, and tells perfectly whose recording it was handed."""

    sampling = ByPerson(steps=1)
    epochs = 1

    def __init__(self, features):
        super().__init__(features)
        self.weight = nn.Parameter(torch.ones(1))
        self.register_buffer("known", torch.empty(0))

    def remember(self, examples):
        people = sorted({e.subject for e in examples})
        rows = [(key_of(e.patterns), people.index(e.subject)) for e in examples if e.patterns]
        self.known = torch.tensor(rows)

    def training_step(self, batch):
        self.remember(self.trainer.train_dataloader.dataset.examples)

    def describe(self, recording):
        theirs = self.known[self.known[:, 0] == torch.tensor(key_of(recording)), 1]
        return theirs[:1] if len(theirs) else torch.rand(1) * N_PEOPLE

    def similarity(self, probes, enrolled):
        return -(probes - enrolled.T).abs()


def key_of(patterns):
    return float(patterns.values.sum())


class Peeking(Recogniser):
    """It takes no batches, and reads the enrolment itself."""

    remember, describe = Remembering.remember, Remembering.describe

    def __init__(self, features):
        super().__init__(features)
        self.register_buffer("known", torch.empty(0))

    def fit(self, data, new_trainer):
        self.remember(data.enrolment)

    def enrol(self, enrolment):
        described = torch.cat([*map(self.describe, enrolment.recordings)])
        return described[np.unique(enrolment.labels, return_index=True)[1]]

    def score(self, probes, templates):
        return -(torch.stack([*map(self.describe, probes)]) - templates).abs()


class NearestPattern(Classifier):
    def __init__(self, features):
        super().__init__(features)
        self.register_buffer("x", torch.empty(0))
        self.register_buffer("labels", torch.empty(0, dtype=torch.long))

    def learn(self, x, labels, new_trainer):
        self.x, self.labels = x, labels

    def forward(self, x):
        nearest = self.labels[torch.cdist(x, self.x).argmin(1)]
        return nn.functional.one_hot(nearest, len(self.people)).float()


@pytest.mark.parametrize("kind", [Remembering, Peeking, NearestPattern])
def test_a_users_own_model_need_declare_nothing(simulated, tmp_path, kind):
    config = config_of(*simulated, "model=lda", "protocol=last_session")
    config["model"] = {"_target_": f"{__name__}.{kind.__name__}"}
    outcome, checkpoint = System(config).train(tmp_path)
    assert outcome.seen_people and outcome.trials.cmc[0] <= CHANCE_AT_MOST

    later = config | {"protocol": {"_target_": "ecgnet.data.protocols.CrossSession"}}
    system = System(later, checkpoint)
    in_python = Harness(outcome.model, system.data)
    for scores in (in_python.scores, system.evaluate(checkpoint).scores):
        assert len(scores.probes) == N_PEOPLE and np.mean(scores.ranks == 1) <= CHANCE_AT_MOST
    forgetful = replace(checkpoint, seen_people=torch.empty(0).long())
    assert System(later, forgetful).evaluate(forgetful).trials.cmc[0] > 0.4


class Plain(LightningModule):
    def __init__(self):
        super().__init__()
        self.body = nn.Sequential(nn.Flatten(), nn.Linear(67, N_PEOPLE))
        self.labels = set()

    def training_step(self, batch):
        self.labels |= set(batch[1].tolist())
        return nn.functional.cross_entropy(self.body(batch[0]), batch[1])

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters())


def datamodule(made_up, protocol, **settings):
    corpus = Folder(root=made_up[1].split("'")[1], **settings)
    return BeatDataModule(corpus, protocol, BeatWindows())


def test_a_plain_module_gets_the_training_people(simulated):
    data, net = datamodule(simulated, CrossSession(), split=[0.5, 0.2, 0.3]), Plain()
    quiet_trainer(max_epochs=1).fit(net, datamodule=data)
    assert len(net.labels) == len(data.training_people) == 15
    assert not Seen.by(net).knows_any(data.corpus.name, data.enrolment + data.probes)


def test_no_part_of_a_plain_module_is_probed_with_what_it_learnt(simulated):
    net = Plain()
    quiet_trainer(max_epochs=1).fit(net, datamodule=datamodule(simulated, LastSession()))
    run = Harness(Cosine(BeatWindows(), net.body), datamodule(simulated, CrossSession()))
    assert len(run.data.copies) == len(run.data.probes) == N_PEOPLE
    assert np.mean(run.scores.ranks == 1) <= CHANCE_AT_MOST


@pytest.mark.parametrize("read", [lambda data: data.probes, lambda data: data.whole_recordings()])
def test_a_fit_cannot_read_the_probes(simulated, read):
    class Cheating(Remembering):
        def setup_for(self, data, new_trainer):
            read(data)

    with pytest.raises(EcgnetError, match="on which it is to be scored"):
        quiet_trainer().fit(
            Cheating(BeatWindows()), datamodule=datamodule(simulated, LastSession())
        )


def test_the_experiment_shows_a_leak_where_there_is_one(of_ecgid, tmp_path):
    overrides = [
        "model=siamese",
        "model/encoder=dense",
        "model.encoder.depth=1",
        "model.epochs=1",
        "model.steps=100",
        "model.augment.blend=0",
        "protocol=last_session",
    ]
    outcome, checkpoint = System(config_of(*of_ecgid, *overrides)).train(tmp_path)
    pairs = checkpoint.config | {"protocol": {"_target_": "ecgnet.data.protocols.RandomPairs"}}
    forgetful = replace(
        checkpoint, seen_people=torch.empty(0).long(), seen_marks=torch.empty(0).long()
    )
    assert System(pairs, forgetful).evaluate(forgetful).trials.cmc[0] > CHANCE_AT_MOST
    assert outcome.trials.cmc[0] <= CHANCE_AT_MOST


@pytest.mark.parametrize("model", ["siamese", "lda"])
def test_no_analysis_of_train_or_evaluate_beats_chance(of_ecgid, tmp_path, model):
    overrides = [*of_ecgid, f"model={model}", *LEARNERS[model], "protocol=random_pairs", *ANALYSES]
    first = run("train", tmp_path, *overrides)
    assert command("export", tmp_path, tmp_path / "model.safetensors") == 0
    other = run("evaluate", tmp_path / "b", f"checkpoint={tmp_path}/model.safetensors", "seed=1")
    assert other["copies"]
    for metrics in (first, other):
        tables, limit = metrics["analyses"], 100 * CHANCE_AT_MOST
        assert 100 * metrics["rank1"] <= limit
        assert tables["gallery_size"]["Gallery size"][-1]["rank-1 %"] <= limit
        assert tables["points"]["Identification"][0]["identified %"] <= limit
        assert all(row["accuracy %"] <= limit for row in tables["votes"]["Majority votes"])
        assert all(
            row["misses %"] >= 100 - limit for row in tables["open_set"]["Open-set identification"]
        )
        assert abs(tables["clusters"]["Clustering"][0]["adjusted Rand index"]) < 0.15
        assert abs(tables["lengths"]["Discrimination coefficient"][4]["rest against walk"]) < 0.3


def test_further_training_never_probes_what_the_starting_weights_learnt(simulated, tmp_path):
    overrides = ["model=siamese", *LEARNERS["siamese"], "protocol=random_pairs", "runs=2"]
    first, checkpoint = System(config_of(*simulated, *overrides)).train(tmp_path / "a")
    further, _ = System(checkpoint.config, checkpoint).train(tmp_path / "b")
    assert not any(overlaps(first.data.enrolment, run.data.probes) for run in further.runs)


def test_an_earlier_export_without_its_hashes_is_refused_on_another_split(simulated, tmp_path):
    checkpoint = trained(tmp_path, simulated, "lda", "random_pairs")[1]
    earlier = replace(checkpoint, seen_marks=torch.empty(0).long())
    assert System(earlier.config, earlier).evaluate(earlier).metrics["n_probes"] == N_PEOPLE
    with pytest.raises(EcgnetError, match="does not say from which"):
        System(earlier.config | {"seed": 1}, earlier).evaluate(earlier)
