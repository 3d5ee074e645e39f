"""Every key of conf/ takes effect or is refused, and the stored config is the one that ran."""

import json
from copy import deepcopy
from functools import partial

import joblib
import numpy as np
import pytest
import torch
from torch.nn import functional

from ecgnet import EcgnetError
from ecgnet.cli.conditions import CONDITIONS
from ecgnet.cli.hydra_apps import CONF
from ecgnet.data.corpora.synthetic import Synthetic
from ecgnet.data.corpus import Entry
from ecgnet.data.examples import Labelled
from ecgnet.features import BeatWindows
from ecgnet.runs.start_from import leaves
from ecgnet.targets import build
from tests.support import (
    SIZES,
    SMALL,
    TINY_SIAMESE,
    command,
    config_of,
    quiet_trainer,
    run,
    small_cohort,
    small_data,
)

# Another value for each key that is no number or flag, or whose double would do nothing here.
OTHER_VALUES = {
    "baseline": {"highpass": "median", "median": "highpass"},
    "detector": {"energy": "derivative", "derivative": "energy"},
    "centre": {"r": "qrs", "qrs": "r"},
    "subset": {"qt": "qrs", "qrs": "qt", "qtc": "qt"},
    "alpha": "pooled",
    "model": "lead6",
    "hum_hz": [17],
    "from_second": 2,
    "stride_seconds": 1,
    "probe_seconds": 4,
    "sessions": ["3"],
    "fusion": "vote",
    "optimiser": "sgd",
    "scheduler": "cosine",
    "polarity": "both",
    "search": {"noise": [0.1]},
    "transforms": ["compress"],
    "beat_ms": [100, 200],
    "validation_share": 0.4,
    "gate": 0.1,
    "max_beats": 3,
    "lowpass_hz": 20,
    "people": 3,
    "returning_weight": 0.01,
    "freeze": 1,
}


def options(group):
    return sorted(path.stem for path in CONF.glob(f"{group}/*.yaml"))


def other_value(name, value):
    if name in OTHER_VALUES:
        other = OTHER_VALUES[name]
        return (
            other.get(value, other) if isinstance(value, str) and isinstance(other, dict) else other
        )
    if isinstance(value, list):
        return [2 * item for item in value]
    return not value if isinstance(value, bool) else 2 * value or 0.5


def idle_keys(config, effect, skipped=()):
    """The keys of a part's config whose change neither alters its `effect` nor is refused."""

    def digest(settings):
        torch.manual_seed(0)
        try:
            return joblib.hash(effect(settings))
        except EcgnetError:
            return None

    plain, idle = digest(config), set()
    assert plain is not None and plain == digest(config)
    for key, value in leaves(config):
        *path, name = key.split(".")
        if name.startswith("_") or key.startswith(tuple(skipped)):
            continue
        changed = place = deepcopy(config)
        for step in path:
            place = place[step]
        place[name] = other_value(name, value)
        if digest(changed) == plain:
            idle.add(key)
    return idle


def unguarded(group, idle, config):
    """Those that a run would accept."""
    keys = {f"{group}.{key}" for key in idle}
    return {key for key in keys if key not in CONDITIONS or CONDITIONS[key].holds(config)}


@pytest.mark.parametrize("option", options("features"))
def test_each_setting_of_the_features_changes_the_patterns(option):
    cohort = small_cohort(fs=250, noise_mv=0.12)  # in noise, the detectors differ
    recording = cohort.read(cohort.entries()[0]).cut(0, 24)

    def patterns(settings):
        features = build(settings)
        beats = features.beats(recording)
        return beats.peaks, features.patterns(beats).values, repr(features.correction)

    config = config_of(f"features={option}")
    assert not unguarded("features", idle_keys(config["features"], patterns), config)


@pytest.mark.parametrize("option", options("protocol"))
def test_each_setting_of_a_protocol_changes_the_split(option):
    class Long:
        def seconds(self, entry):
            return 1000

    entries = [Entry(str(n), "a", str(n), "walk" if n == 2 else "rest") for n in (1, 2, 3)]
    enrolled = small_data(BeatWindows()).enrolment[:1]

    def split(settings):
        protocol, rng = build(settings), np.random.default_rng(0)
        divided = protocol.divide(enrolled, [], rng)[1]
        return protocol.split(entries, Long(), rng), len(divided), getattr(protocol, "draws", 0)

    config = config_of(f"protocol={option}")
    assert not unguarded("protocol", idle_keys(config["protocol"], split), config)


@pytest.mark.parametrize("option", options("model/encoder"))
def test_each_setting_of_an_encoder_changes_its_output(option):
    def output(settings):
        return build(settings)(1, 32)(torch.randn(3, 1, 32)).detach().numpy()

    assert not idle_keys(
        config_of("model=siamese", f"model/encoder={option}")["model"]["encoder"], output
    )


@pytest.mark.parametrize("option", options("model/loss"))
def test_each_setting_of_a_loss_changes_its_value(option):
    def value(settings):
        return float(build(settings)(functional.normalize(torch.randn(8, 3)), torch.arange(8) // 2))

    assert not idle_keys(config_of("model=siamese", f"model/loss={option}")["model"]["loss"], value)


def test_each_setting_of_the_augmentation_changes_the_waves():
    def waves(settings):
        times = torch.tensor(BeatWindows().times).float()
        batch = torch.randn(32, 2, 2, len(times)), torch.rand(32, 2) + 0.5
        return build(settings)(*batch, times, ("I", "V1"), True, True)[0].numpy()

    config = config_of("model=siamese", "data.train_leads=[I,V1]")
    assert not unguarded("model.augment", idle_keys(config["model"]["augment"], waves), config)


class FewReturn(Synthetic):
    """Half of the training people came only once."""

    def entries(self):
        once = ("train00", "train01", "train02")
        return [e for e in super().entries() if e.session == "1" or not e.subject.endswith(once)]


BRIEF = {
    "dbnn": ["model.epochs=2", "model.eta=0.5", "features=segments", "features.seconds=0.2"],
    "mlp": ["model.epochs=2", "model.hidden=[4]", "model.batch_size=64"],
    "softmax": ["model.epochs=1", "model.encoder.widths=[2]", "model.encoder.dim=4"],
    "siamese": [*TINY_SIAMESE[1:], "model.epochs=1", "model.steps=2", "model.people=4"],
}


@pytest.mark.parametrize("option", options("model"))
def test_each_setting_of_a_model_changes_its_scores(option):
    config = config_of(f"model={option}", *BRIEF.get(option, ()))
    data = small_data(
        build(config["features"]),
        corpus=FewReturn(**SIZES | {"n_people": 4, "n_validation_people": 0, "leads": ["I", "II"]}),
    )

    def scores(settings):
        model = build(settings, features=data.features)
        model.fit(data, partial(quiet_trainer, num_sanity_val_steps=0))
        with torch.no_grad():
            templates = model.eval().enrol(Labelled.of(data.enrolment))
            return np.asarray(model.score([e.patterns for e in data.probes[:3]], templates))

    parts = ("encoder.", "loss.", "augment.")
    assert not unguarded("model", idle_keys(config["model"], scores, parts), config)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train model=siamese start_from=lead1 model/encoder=resnet", "model.encoder._target_ is"),
        ("train model=siamese start_from=lead1 features.fs=333", "features.fs is 333, but the"),
        ("train model=siamese start_from=lead1 features=segments", "features._target_ is"),
        ("train model=siamese model.loss=null", "model.loss is null"),
        ("train model=[lda,knn]", "A run has one model; sweep with -m model=lda,knn"),
        ("train +epochs=3", "Nothing reads the setting epochs; use model.epochs"),
        ("train data.split_seed=3", "draws the people of data.split"),
        ("train model=lda data.train_leads=[I,II]", "which lda does not"),
        ("train model=siamese data.n_train_people=0 data.train_leads=[I]", "has none"),
        ("train model=mlp model.folds=3", "model.folds has no effect without model.search"),
        ("train features.front_end.highpass_hz=2", "without features.front_end.baseline=highpass"),
        ("evaluate checkpoint=RUN model.eta=0.5", "model.eta only affects this model's training"),
        ("evaluate checkpoint=RUN trainer.max_epochs=3", "trainer.max_epochs only affects"),
        ("evaluate checkpoint=RUN enrolment.beats=5", "enrolment only affects"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(arguments, message, dbnn_run, tmp_path, capsys):
    capsys.readouterr()
    arguments = arguments.replace("RUN", str(dbnn_run)).split()
    assert command(*arguments, f"hydra.run.dir={tmp_path}") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_the_stored_config_is_the_one_that_ran(tmp_path):
    overrides = ["model=lda", "trainer.max_epochs=3", "+width=0.2", "model.shrinkage=${width}"]
    config = run("train", tmp_path, *overrides, *SMALL, "analyses.open_set=null")["config"]
    assert (config["trainer"]["max_epochs"], config["model"]["shrinkage"]) == (None, 0.2)
    stored = torch.load(tmp_path / "model.ckpt", weights_only=True)["config"]
    assert json.loads(json.dumps(stored)) == config
