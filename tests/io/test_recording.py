from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecgnet.errors import EcgnetError
from ecgnet.io import Recording, standard_lead

LIMBS = ("I", "II", "III", "aVR", "aVL", "aVF")


def test_a_flat_array_is_one_lead_with_gaps_for_infinities():
    recording = Recording(np.array([1, np.inf, 1e300, 4]), 2)
    assert recording.samples.dtype == np.float32
    assert_array_equal(recording.samples, [[1], [np.nan], [np.nan], [4]])
    assert (recording.leads, recording.seconds) == (("ECG",), 2.0)


@pytest.mark.parametrize(
    "arguments",
    [
        ([], 100),
        (["a"], 100),
        ([[1], [1, 2]], 100),
        (np.ones((2, 2, 2)), 100),
        ([1], 0),
        ([1], np.nan),
        ([1], None),
        ([1], 100, ("I", "II")),
        ([[1, 2]], 100, ("II", "MLII")),
        ([1], 100, (1,)),
    ],
)
def test_arguments_that_make_no_recording_are_refused(arguments):
    with pytest.raises(EcgnetError):
        Recording(*arguments)


@pytest.mark.parametrize("pair", list(combinations(range(6), 2)))
def test_any_two_limb_leads_give_the_others(pair):
    right, left, foot = np.random.default_rng(0).normal(size=(3, 50))
    bipolar = [left - right, foot - right, foot - left]
    augmented = [right - (left + foot) / 2, left - (right + foot) / 2, foot - (left + right) / 2]
    six = np.column_stack(bipolar + augmented)
    two = Recording(six[:, pair], 100, tuple(LIMBS[index] for index in pair), calibrated=False)
    derived = two.select([lead.lower() for lead in LIMBS])
    assert (derived.leads, derived.calibrated) == (LIMBS, False)
    assert_allclose(derived.samples, six, atol=1e-5)


def test_a_missing_lead_is_refused_by_naming_those_there_are():
    with pytest.raises(EcgnetError, match="no lead I, only II, V1"):
        Recording(np.ones((5, 2)), 100, ("II", "V1")).select(["I"])


def test_cut_takes_seconds_and_stops_at_the_end():
    recording = Recording(np.arange(10), 2)
    assert recording.cut(1, 2.5).samples.ravel().tolist() == [2, 3, 4]
    assert recording.cut(4, None).seconds == recording.cut(4, 99).seconds == 1
    for span in [(-1, 2), (3, 2), (5, None), (np.nan, 2)]:
        with pytest.raises(EcgnetError):
            recording.cut(*span)


@pytest.mark.parametrize(
    ("lead", "labels"),
    [
        ("I", ["EKG I", "ECG I", "i", "Lead_I", "leadI", "I (mV)", "Ableitung I", "DI"]),
        ("II", ["MLII", "ECG lead II [uV]", "MDC_ECG_LEAD_II"]),
        ("aVR", ["AVR", "avr"]),
        ("V1", ["v1", "ECG V1", "V1_mV"]),
        ("ECG", ["", "ecg", "EKG", "ecg [uV]"]),
        ("RESP", [" RESP "]),
    ],
)
def test_labels_map_to_standard_leads(lead, labels):
    assert {standard_lead(label) for label in labels} == {lead}
