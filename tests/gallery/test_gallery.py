import re
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import torch

from ecgnet import EcgnetError, Gallery, Recording, Refused, load_model
from ecgnet.gallery import Failure, Person
from ecgnet.gallery.search import best_of
from ecgnet.models.checkpoint import Checkpoint
from ecgnet.models.model_file import PRETRAINED
from ecgnet.scoring.scorer import CosineScorer
from tests.gallery.cohort import FS, another_day, lead_one, noise, save, twelve_leads
from tests.gallery.tiny import tiny_model

NO_ECG = {
    "noise": noise(),
    "flat": Recording(np.zeros(10 * FS), FS),
    "nan": Recording(np.full(10 * FS, np.nan), FS),
    "short": lead_one(0).cut(0, 1),
}


def test_a_new_recording_is_named_and_verified_as_its_owner_alone(gallery):
    probe = lead_one(1, take=1)
    found = gallery.identify(probe)
    assert found and found.person == "bob"
    assert [c.score for c in found.candidates] == sorted(c.score for c in found.candidates)[::-1]
    assert gallery.verify("bob", probe).score == found.candidates[0].score
    assert [bool(gallery.verify(p.person, probe)) for p in gallery.list()] == [False, True, False]


def test_most_strangers_are_unknown(gallery):
    answers = [gallery.identify(lead_one(stranger)) for stranger in range(10, 30)]
    assert sum(answer.person is None and not answer for answer in answers) >= 18


def test_the_threshold_rises_with_the_gallery_and_with_a_stricter_rate(gallery):
    probe = lead_one(0, take=1)
    before = gallery.identify(probe).threshold
    gallery.enroll("dan", lead_one(3))
    assert gallery.identify(probe).threshold > before > gallery.verify("bob", probe).threshold
    assert gallery.verify("bob", probe, fmr=1e-3).threshold > before


def test_enrolling_again_adds_to_a_person_but_a_copy_adds_nothing(gallery, tmp_path):
    first, copy = (save(tmp_path / name, lead_one(0, take=1)) for name in ("a.csv", "copy.csv"))
    assert [e.added for e in gallery.enroll("alice", [first, copy])] == [True, False]
    assert [e.added for e in gallery.enroll("alice", first)] == [False]
    assert gallery.list()[0] == Person("alice", 2)


def test_a_recording_that_looks_like_someone_else_is_enrolled_with_a_warning(gallery):
    assert gallery.enroll("bob", lead_one(1, take=1))[0].resembles is None
    assert gallery.enroll("robert", lead_one(1))[0].resembles == "bob"
    assert Person("robert", 1) in gallery.list()


@pytest.mark.parametrize("kind", NO_ECG)
def test_what_is_no_ecg_is_never_enrolled_accepted_or_named(gallery, path, kind):
    before = path.read_bytes()
    for ask in (
        lambda: gallery.enroll("dan", lead_one(3), NO_ECG[kind]),
        lambda: gallery.identify(NO_ECG[kind], false_alarm_rate=0.5),
        lambda: gallery.verify("alice", NO_ECG[kind], fmr=0.5),
    ):
        with pytest.raises(Refused):
            ask()
    assert path.read_bytes() == before


def test_a_nan_score_is_a_refusal(gallery, monkeypatch):
    monkeypatch.setattr(CosineScorer, "compare", lambda *_: np.array([[np.nan, 99, 0]]))
    for ask in (gallery.identify, lambda probe: gallery.verify("alice", probe)):
        with pytest.raises(Refused, match="NaN"):
            ask(lead_one(0))


def test_a_nan_description_is_not_enrolled(path, checkpoints):
    checkpoint = Checkpoint.load(checkpoints["untrained"])
    weights = {
        k: v * np.nan if k.endswith("weight") else v for k, v in checkpoint.state_dict.items()
    }
    replace(checkpoint, state_dict=weights).save(broken := path.with_name("broken.ckpt"))
    with pytest.raises(Refused, match="NaN"):
        Gallery(path, broken).enroll("alice", lead_one(0))
    assert not path.exists()


@pytest.mark.parametrize(
    "damage", ["vectors = substr(vectors, 5)", "people = replace(people, 'bob', 'eve')"]
)
def test_a_damaged_description_lets_nobody_in(gallery, path, damage):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(f"UPDATE blocks SET {damage}")
    with pytest.raises(EcgnetError, match="is damaged"):
        Gallery(path).verify("bob", lead_one(0))


@pytest.mark.parametrize("name", ["李雷", 'O\'Hara "Jo"', "x'); DROP TABLE recordings;--", "007"])
def test_any_name_stays_text(gallery, name):
    gallery.enroll(name, lead_one(3))
    assert gallery.identify(lead_one(3, take=1)).candidates[0].person == name
    assert gallery.remove(name) == Person(name, 1)
    assert len(gallery.list()) == 3


def test_two_spellings_of_an_accent_are_one_person(gallery):
    gallery.enroll("Zo\u00eb", lead_one(3))
    gallery.enroll("Zoe\u0308 ", lead_one(3, take=1))
    assert Person("Zo\u00eb", 2) in gallery.list()


@pytest.mark.parametrize("name", ["", "  ", "a\nb", "a\0b", "\udcff", None])
def test_what_is_no_name_is_refused(gallery, name):
    with pytest.raises(EcgnetError, match="no name"):
        gallery.enroll(name, lead_one(3))


def test_an_open_gallery_sees_what_others_write(gallery, path):
    assert gallery.verify("alice", lead_one(0))
    Gallery(path).remove("alice")
    with pytest.raises(EcgnetError, match="alice is not enrolled"):
        gallery.verify("alice", lead_one(0))
    Gallery(path).enroll("dan", lead_one(3))
    assert gallery.verify("dan", lead_one(3))


def test_a_gallery_that_was_emptied_says_so(gallery):
    for person in gallery.list():
        gallery.remove(person.person)
    with pytest.raises(EcgnetError, match="Nobody is enrolled"):
        gallery.identify(lead_one(0))


def test_the_file_holds_no_signal_header_or_file_name(gallery, path, tmp_path):
    title = "# Name: Erika Mustermann\n# Date of birth: 1964-08-12\n"
    size, recording = path.stat().st_size, lead_one(3, seconds=120)
    gallery.enroll("dan", save(tmp_path / "mustermann.csv", recording, title))
    assert not any(text in path.read_bytes() for text in (b"ustermann", b"1964-08-12"))
    assert path.stat().st_size - size < recording.samples.nbytes / 20


def test_a_chosen_lead12_says_why_it_cannot_take_a_recording(path):
    Gallery(path, "lead12").enroll("alice", twelve_leads(0))
    assert Gallery(path).enroll("bob", twelve_leads(1))[0].models == ["lead12"]
    with pytest.raises(EcgnetError, match=r"reads the leads I, II, V1.*use lead1"):
        Gallery(path).identify(lead_one(0))
    with pytest.raises(EcgnetError, match="--unit"):
        Gallery(path).identify(replace(twelve_leads(0), calibrated=False))


def test_models_cannot_be_mixed(gallery, path):
    Gallery(path, PRETRAINED["lead1"]).enroll("dan", lead_one(3))
    with pytest.raises(EcgnetError, match="cannot be mixed"):
        Gallery(path, "lead12").enroll("eve", twelve_leads(4))
    assert len(gallery.list()) == 4


def test_a_gallery_scores_the_same_when_other_weights_are_shipped(
    gallery, path, checkpoints, monkeypatch
):
    before = gallery.identify(lead_one(0, take=1))
    monkeypatch.setitem(PRETRAINED, "lead1", checkpoints["untrained"])
    assert Gallery(path).identify(lead_one(0, take=1)) == before
    assert Gallery(path, "lead1").identify(lead_one(0, take=1)) == before
    assert Gallery(path, "lead1").enroll("dan", lead_one(3))[0].added
    with pytest.raises(EcgnetError, match="cannot be mixed"):
        Gallery(path, checkpoints["untrained"]).enroll("eve", lead_one(4))


@pytest.mark.parametrize("name", ["untrained", "sized", "correlation", "heart_vector"])
@torch.no_grad()
def test_a_gallery_scores_as_the_model_does_in_an_evaluation(path, checkpoints, name):
    model, checkpoint = tiny_model(name)
    people, probe = [0, 1, 0], twelve_leads(0, take=9)
    recordings = [twelve_leads(person, take) for take, person in enumerate(people)]
    *enrolled, probed = (model.features(r.select(checkpoint.leads)) for r in (*recordings, probe))
    descriptions = torch.stack([*map(model.describe, enrolled)])
    expected = model.score([probed], model.templates(descriptions, torch.tensor(people)))[0]

    for person, recording in zip(people, recordings, strict=True):
        Gallery(path, checkpoints[name]).enroll(f"p{person}", recording)
    found = {c.person: c.score for c in Gallery(path).identify(probe).candidates}
    assert [found["p0"], found["p1"]] == pytest.approx(expected.tolist(), abs=1e-5)


def test_a_classifier_is_refused(path, checkpoints):
    with pytest.raises(EcgnetError, match="cannot enrol new people"):
        Gallery(path, checkpoints["lda"]).enroll("alice", lead_one(0))
    assert not path.exists()


@pytest.mark.parametrize(("n_people", "top"), [(3, 5), (5000, 1), (5000, 5), (5000, 4000)])
def test_search_finds_what_a_full_sort_would(n_people, top):
    scores = np.random.default_rng(0).standard_normal(n_people)
    assert best_of(scores, top).tolist() == np.argsort(-scores, kind="stable")[:top].tolist()


def test_unknown_says_who_came_nearest_and_closed_set_names_them(gallery):
    found, closed = (gallery.identify(lead_one(12), closed_set=flag) for flag in (False, True))
    nearest = found.candidates[0].person
    assert found.person is None and found.advice.startswith(f"{nearest} came nearest")
    assert "--closed-set" in found.advice and found.probability is None
    assert (closed.person, closed.advice, closed.candidates) == (nearest, None, found.candidates)


def test_the_rate_that_the_advice_gives_is_just_enough(gallery):
    followed = 0
    for probe in (another_day(person, 1) for person in range(12)):
        found = gallery.identify(probe, false_alarm_rate=1e-9)
        if found.passes_at and not found:
            rate = float(re.search(r"--false-alarm-rate (\S+)%", found.advice)[1]) / 100
            assert gallery.identify(probe, false_alarm_rate=rate)
            assert not gallery.identify(probe, false_alarm_rate=0.85 * rate)
            name = found.candidates[0].person
            rate = gallery.verify(name, probe, fmr=1e-9).passes_at
            assert gallery.verify(name, probe, fmr=rate)
            assert not gallery.verify(name, probe, fmr=0.85 * rate)
            followed += 1
    assert followed >= 2


def test_advice_holds_only_what_can_be_done(gallery):
    alone, together = lead_one(12, seconds=30), [lead_one(12, 1, 15), lead_one(12, 2, 15)]
    for ask in (gallery.identify, lambda probe: gallery.verify("bob", probe)):
        assert "--together" in ask(alone).advice and "--together" not in ask(together).advice
        assert not re.search("calibrate|30 s", ask(together).advice)


@pytest.mark.parametrize(
    "copy",
    [lambda r: r, lambda r: r.cut(1.3, 8), lambda r: replace(r, samples=1000 * r.samples)],
    ids=["itself", "cut", "rescaled"],
)
def test_a_copy_of_an_enrolment_is_answered_with_a_warning(gallery, copy):
    for found in (gallery.identify(copy(lead_one(1))), gallery.verify("bob", copy(lead_one(1)))):
        assert found.person == "bob" and found and "proves nothing" in found.warnings[0]
    assert not gallery.verify("bob", copy(lead_one(1, take=1))).warnings


def test_a_threshold_beyond_the_measured_rates_is_called_extrapolated(gallery):
    answers = [gallery.verify("bob", lead_one(1, take=1), fmr=rate) for rate in (1e-3, 1e-12)]
    assert [answer.extrapolated for answer in answers] == [False, True]
    assert answers[1].threshold < 1  # which an older checkpoint does not state as its bound


@pytest.mark.parametrize("model", ["untrained", "sized", "correlation"])
def test_several_recordings_are_judged_together(path, checkpoints, model):
    gallery = Gallery(path, checkpoints[model])
    for person in range(4):
        gallery.enroll(f"p{person}", lead_one(person))
    probes = [lead_one(2, take, seconds=5) for take in (1, 2, 3)]
    together = gallery.identify(probes, closed_set=True)
    assert (together.person, len(together.files)) == ("p2", 3)
    alone = [gallery.verify("p2", probe).score for probe in probes]
    assert gallery.verify("p2", probes).score >= min(alone)
    assert gallery.verify("p2", [probes[0]] * 3).score == alone[0]


def test_recordings_of_two_people_judged_together_get_a_warning(gallery):
    assert not gallery.verify("bob", [lead_one(1, 1), lead_one(1, 2)]).warnings
    assert "unlike each other" in gallery.verify("bob", [lead_one(1, 1), lead_one(2)]).warnings[0]


def test_a_rich_recording_cannot_carry_poorer_ones_of_strangers(path):
    for person in range(3):
        Gallery(path).enroll(f"p{person}", twelve_leads(person))
    hers = twelve_leads(0, take=1)
    alone, mixed = (
        Gallery(path).verify("p0", p) for p in (hers, [hers, lead_one(12), lead_one(14)])
    )
    assert (alone.model, mixed.model) == ("lead12", "lead1")
    assert mixed.evidence < alone.evidence and "unlike each other" in mixed.warnings[0]


def test_a_persons_own_place_in_a_small_gallery_does_not_lower_their_agreement(path):
    recordings = another_day(0, 1), another_day(0, 2)
    network = load_model("lead1")
    first, second = network.describe_many(map(network.patterns, recordings))[:, None]
    agreement = Gallery(path).enroll("alice", *recordings)[0].agreement
    assert agreement == pytest.approx(network.similarity(first, second).item(), abs=1e-3)


def test_a_person_with_one_recording_is_asked_for_another_day(gallery):
    first, second = (gallery.enroll("dan", lead_one(3, take))[0].advice for take in (0, 1))
    assert "another day" in first and second is None


@pytest.mark.parametrize(("sessions", "asked"), [((1, 1), True), ((1, 2), False)])
def test_a_manifest_tells_whether_another_day_is_lacking(path, sessions, asked):
    rows = [f"{save(f'{n}.csv', lead_one(0, n))},alice,{day}" for n, day in enumerate(sessions)]
    path.with_name("list.csv").write_text("\n".join(["path,subject,session", *rows]))
    assert [bool(one.advice) for one in Gallery(path).enroll_manifest("list.csv")] == [asked] * 2


@pytest.mark.parametrize(("skip", "names"), [(False, ["alice"]), (True, ["alice", "bob"])])
def test_a_refused_file_in_a_folder_leaves_out_its_person_or_only_itself(path, skip, names):
    for name, recording in {"alice/a": lead_one(0), "bob/a": lead_one(1), "bob/b": noise()}.items():
        (path.parent / "people" / name).parent.mkdir(parents=True, exist_ok=True)
        save(f"people/{name}.csv", recording)
    gallery = Gallery(path)
    outcomes = gallery.enroll_folder("people", skip_refused=skip)
    assert [isinstance(outcome, Failure) for outcome in outcomes] == [False, not skip, True]
    assert [listed.person for listed in gallery.list()] == names


def test_an_enrolment_tells_how_well_a_persons_recordings_agree(gallery):
    assert gallery.enroll("dan", lead_one(3))[0].agreement is None
    own, foreign = (gallery.enroll("dan", lead_one(person, take=1))[0] for person in (3, 4))
    assert (own.agrees, foreign.agrees) == (True, False) and own.agreement > foreign.agreement


def test_sizes_count_in_one_known_unit_and_only_against_a_match(tmp_path, checkpoints):
    def loss_at_double_gain(name, calibrated, **settings):
        enrolled, probe = (replace(lead_one(0, take), calibrated=calibrated) for take in (0, 1))
        Gallery(tmp_path / name, checkpoints["sized"], **settings).enroll("a", enrolled)
        probes = probe, replace(probe, samples=2 * probe.samples)
        same, doubled = (Gallery(tmp_path / name).verify("a", one).score for one in probes)
        return same - doubled

    assert loss_at_double_gain("mV", True) > 0.03
    assert loss_at_double_gain("unknown", False) == pytest.approx(0, abs=1e-3)
    assert loss_at_double_gain("device", False, same_device=True) > 0.03
    with pytest.raises(EcgnetError, match="made without --same-device"):
        Gallery(tmp_path / "unknown", same_device=True).enroll("b", lead_one(1))
