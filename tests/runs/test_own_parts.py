"""Each kind of part that a user plugs in: its example works, and a broken one is refused."""

import sys
from functools import partial
from importlib import import_module

import numpy as np
import pytest
import torch
from lightning import LightningModule
from torch import nn

from ecgnet import EcgnetError
from ecgnet.data.corpora.synthetic import Synthetic
from ecgnet.data.examples import Clip
from ecgnet.data.protocols import Protocol
from ecgnet.features import BeatWindows
from ecgnet.models.base import Matcher
from ecgnet.models.siamese import Siamese
from ecgnet.nn.encoders import ConvEncoder
from ecgnet.runs.callbacks import read_history
from ecgnet.runs.parts import model_of
from tests.support import (
    ROOT,
    SIZES,
    SMALL,
    TINY_SIAMESE,
    command,
    quiet_trainer,
    run,
    small_data,
)

OWN = ["--config-dir", ROOT / "examples/own/conf"]
QUICK = [*SMALL, "analyses.open_set=null"]
BRIEF = [*TINY_SIAMESE, "model.steps=2", *QUICK]
TINY = partial(ConvEncoder, widths=[4, 8], dim=8)


@pytest.fixture(scope="module", autouse=True)
def examples():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", [str(ROOT / "examples/own"), *sys.path])
        yield


def train(folder, *overrides):
    assert command("train", *OWN, *overrides, f"hydra.run.dir={folder}", draw=False) == 0
    return torch.load(folder / "model.ckpt", weights_only=True)["state_dict"]


def scores_in(folder):
    return np.load(folder / "scores.npz")["scores"]


@pytest.fixture(scope="module")
def trained(tmp_path_factory, examples):
    """A run with a loss that has weights, and its weights."""
    folder = tmp_path_factory.mktemp("centres")
    return folder, train(folder, *BRIEF, "model/loss=learnt_centres", "callbacks=[checkpoint]")


def test_a_loss_with_weights_logs_no_validation_loss_and_none_can_be_watched(
    trained, tmp_path, capsys
):
    assert {*read_history(trained[0])[0]} == {"epoch", "train_loss", "val_eer", "val_ap"}
    overrides = [*BRIEF, "model/loss=learnt_centres", "callbacks=[early_stopping]"]
    assert command("train", *OWN, *overrides, f"hydra.run.dir={tmp_path}") == 2
    assert "set its monitor to val_eer" in capsys.readouterr().err


def test_further_training_may_drop_and_add_such_a_loss_and_freeze_layers(trained, tmp_path):
    folder, before = trained
    further = ["model=siamese", "model.epochs=1", "model.steps=2", *QUICK]
    trust = "trust=[my_loss.LearntCentres]"
    partly = train(tmp_path / "a", *further, f"start_from={folder}", trust, "model.freeze=2")
    assert "loss.centres" not in partly
    own = ["model/loss=learnt_centres", "model.loss.dim=8", "model.freeze=encoder"]
    wholly = train(tmp_path / "b", *further, f"start_from={tmp_path}/a", *own, "data.seed=1")

    def changed(old, new):
        names = [name for name in old if name.startswith("embedder.")]
        return {n.split(".", 1)[1] for n in names if not torch.equal(old[n], new[n])}

    learnt = changed(before, partly)
    assert not [name for name in learnt if name.split(".")[2:4] in (["body", n] for n in "0134")]
    assert "encoders.0.body.6.0.weight" in learnt
    assert changed(partly, wholly) == {"projection", "mean", "moment", "upright"}


def test_evaluation_takes_the_file_of_a_callback(trained, tmp_path):
    folder, trust = trained[0], "trust=[my_loss.LearntCentres]"
    best = max(read_history(folder)[::-1], key=lambda epoch: epoch["val_ap"])["epoch"]
    snapshot = f"checkpoint={folder}/checkpoints/epoch001.ckpt"
    assert command("evaluate", snapshot, f"hydra.run.dir={tmp_path}") == 2
    run("evaluate", tmp_path, snapshot, trust)
    assert np.allclose(scores_in(tmp_path), scores_in(folder), atol=1e-5) == (best == 2)


def test_a_classifiers_snapshot_remembers_what_it_learnt(tmp_path):
    overrides = ["model=mlp", "model.epochs=1", "protocol=cross_condition", *QUICK]
    train(tmp_path, *overrides, "callbacks=[checkpoint]")
    snapshot = f"checkpoint={tmp_path}/checkpoints/epoch000.ckpt"
    run("evaluate", tmp_path / "a", snapshot)
    assert np.array_equal(scores_in(tmp_path / "a"), scores_in(tmp_path))
    assert len(run("evaluate", tmp_path / "b", snapshot, "protocol=cross_session")["copies"]) == 10


def test_any_run_gives_features_and_stays_in_the_checkpoint(trained, tmp_path):
    trust = "trust=[my_loss.LearntCentres]"
    features = ["features=pretrained", f"features.model={trained[0]}"]
    first = run("train", tmp_path, "model=lda", *features, trust, *QUICK)
    (trained[0] / "model.ckpt").rename(trained[0] / "away")
    try:
        again = run("evaluate", tmp_path / "b", f"checkpoint={tmp_path}", trust)
        assert command("evaluate", f"checkpoint={tmp_path}", f"hydra.run.dir={tmp_path}/c") == 2
    finally:
        (trained[0] / "away").rename(trained[0] / "model.ckpt")
    assert again["rank1"] == first["rank1"] > 0.2  # chance is 0.1


def test_the_examples_of_an_augmentation_and_a_transform_train(tmp_path):
    own = ["~model.augment", "+model.augment._target_=my_waves.DropSamples"]
    assert train(tmp_path, *BRIEF, *own, "model.transforms=[average,{_target_:my_waves.Centre}]")


def test_the_examples_of_a_protocol_and_of_batches_train(tmp_path):
    train(tmp_path, "model=autoencoder", "protocol=backwards", *QUICK)
    losses = [epoch["train_loss"] for epoch in read_history(tmp_path)]
    assert len(losses) == 5 and losses[-1] < losses[0]


def test_no_augmentation_is_none():
    data = small_data(BeatWindows())
    parts, rr = torch.randn(3, 2, 1, 2, 67), torch.ones(3, 2)
    for augment, untouched in ({"augment": None}, True), ({}, False):
        model = Siamese(data.features, TINY, **augment)
        model.setup_for(data, None)
        waves = model.augmented(parts, rr, ("I", "II"))[0]
        assert torch.allclose(waves, parts.flatten(0, 2)) == untouched


class Halve(nn.Module):
    def forward(self, waves):
        return waves[..., ::2]


class NeedsRates(nn.Module):
    def forward(self, waves, rr):
        return waves


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"augment": Halve()}, r"Halve must map waves .*\(it gave \(6, 2, 34\) in place of"),
        ({"augment": NeedsRates()}, "NeedsRates must map waves"),
        ({"augment": Halve}, "without _partial_"),
        ({"transforms": [NeedsRates()]}, "model.transforms must map waves .*'rr'"),
        ({"transforms": [nn.Flatten()]}, "model.transforms must map waves"),
        ({"loss": lambda vectors, people: vectors.sum(1)}, r"it gave \(4,\) in place of \(\)"),
        ({"loss": lambda vectors, people: torch.zeros(())}, "it gave no gradient"),
        ({"loss": Halve()}, "The loss Halve must map unit vectors"),
        ({"freeze": 1}, "would keep random weights"),
        ({"freeze": 9}, "the encoder has 4 layers"),
        ({"freeze": True}, "give encoder, or a number"),
    ],
)
def test_a_broken_part_of_a_siamese_model_is_refused_before_training(settings, message):
    with pytest.raises(EcgnetError, match=message):
        Siamese(BeatWindows(), TINY, **settings).setup_for(small_data(BeatWindows()), None)


def test_a_loss_with_too_few_centres_is_refused_before_training():
    loss = import_module("my_loss").LearntCentres(n_people=5, dim=8)
    with pytest.raises(EcgnetError, match="for 6 people and dim 8"):
        Siamese(BeatWindows(), TINY, loss=loss).setup_for(small_data(BeatWindows()), None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"similarity": lambda self, probes, enrolled: 1 / 0, "epochs": 0}, None),
        ({"compare": lambda self, probes, templates: probes[:, :1]}, r"as \(3, 1\); return a"),
        ({"similarity": Matcher.similarity}, "lacks the method similarity"),
        ({"sampling": "by person"}, "sampling is a str; give an instance of ecgnet.data"),
    ],
)
def test_a_broken_model_is_refused_before_its_epochs(changes, message):
    kind = type("Own", (import_module("my_batches").Autoencoder,), changes)
    fit = partial(kind(BeatWindows()).fit, small_data(BeatWindows()), quiet_trainer)
    if message is None:  # one that cannot score yet may well do so after its fit
        assert len(fit()) == 18
    else:
        with pytest.raises(EcgnetError, match=message):
            fit()


@pytest.mark.parametrize(
    ("kind", "message"), [(LightningModule, "cannot enrol and score"), (Matcher, "method describe")]
)
def test_a_class_that_is_no_whole_model_is_refused(kind, message):
    with pytest.raises(EcgnetError, match=message):
        model_of({"_target_": f"{kind.__module__}.{kind.__name__}"}, BeatWindows())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"entries": lambda self: ["a.csv"]}, "Own.entries gives a str; return a list of Entry"),
        ({"read": lambda self, entry: np.zeros(9)}, "Own.read gives a ndarray; return"),
    ],
)
def test_a_broken_corpus_is_refused(changes, message):
    with pytest.raises(EcgnetError, match=message):
        small_data(BeatWindows(), corpus=type("Own", (Synthetic,), changes)(**SIZES))


@pytest.mark.parametrize(
    ("split", "message"),
    [
        (lambda entries, _: (entries[:1], entries[1:]), "two lists of Clip"),
        (lambda own, corpus: ([Clip(own[0])], [Clip(corpus.entries()[-1])]), "among the entries"),
    ],
)
def test_a_broken_protocol_is_refused(split, message):
    kind = type(
        "Own", (Protocol,), {"split": lambda _, entries, corpus, rng: split(entries, corpus)}
    )
    with pytest.raises(EcgnetError, match=message):
        small_data(BeatWindows(), kind())
