from dataclasses import replace

import numpy as np
import pytest

from ecgnet import EcgnetError, Recording, Refused
from ecgnet.features import BeatWindows, HeartVector, Intervals, MeanWaves, Shape, Slopes
from ecgnet.features.slopes import cut_points
from ecgnet.signal import Beats
from tests.support import patterns_of

# A beat of straight lines, as (ms after R, mV), with its waves' points.
CORNERS = [(-200, 0), (-160, 0.2), (-120, 0), (-50, 0), (-30, -0.1), (0, 1.1), (30, -0.4)]
CORNERS += [(60, 0), (200, 0), (300, 0.4), (400, 0)]
POINTS = {"p_on": -200, "p": -160, "p_off": -120, "qrs_on": -50, "q": -30, "r": 0, "s": 30}
POINTS |= {"qrs_off": 60, "t_on": 200, "t": 300, "t_off": 400}


def beats_of(n=25, samples=None):
    """Beats a second apart at 1 kHz, all good."""
    peaks = 500.0 + 1000 * np.arange(n)
    if samples is None:
        samples = np.tile(np.interp(np.arange(-500, 500), *zip(*CORNERS, strict=True)), n)[:, None]
    no, rr = np.zeros(n, bool), np.r_[np.nan, np.ones(n - 1)]
    beats = Beats(samples.astype(np.float32), 1000.0, peaks, rr, no, no, no, np.ones(n))
    vars(beats)["waves"] = {name: peaks + ms for name, ms in POINTS.items()}
    return beats


def test_the_seven_added_times_follow_the_formulas():
    times = cut_points(np.array([[-160.0, -30, 0, 30, 300]]))[0]
    assert times.tolist() == [-225, -160, -95, -30, 0, 30, 45, 172.5, 236.25, 300, 363.75, 427.5]


def test_slopes_are_in_millivolts_per_second():
    by_hand = [0.2 / 0.065, -0.2 / 0.065, -0.1 / 0.065, 40, -50, 0.2 / 0.015, 0.2 / 0.1275]
    by_hand += [0.145 / 0.06375, 4, -4, -0.145 / 0.06375]
    assert Slopes().extract(beats_of()).values[3] == pytest.approx(by_hand, rel=1e-3)


def test_a_beat_without_a_p_wave_is_left_out_unless_all_lack_it():
    beats = beats_of()
    beats.waves["p"][4] = np.nan
    assert len(Slopes().extract(beats)) == 24
    beats.waves["p"][:] = np.nan
    assert np.isnan(Slopes().extract(beats).values).sum(1).tolist() == [3] * 25


def test_there_are_35_intervals_and_8_amplitudes():
    features = Intervals()
    values = features.extract(beats_of()).values[0]
    intervals = dict(zip(features.pairs, values[:35], strict=True))
    assert ("t_on", "t") not in intervals
    assert intervals["q", "t_off"] == pytest.approx(0.43)
    assert intervals["p_on", "r"] == pytest.approx(0.2)
    assert values[35:] == pytest.approx([1.1, 0.9, 1.1, 1.2, 1.5, 1.1, 0.7, 1.1], abs=1e-5)


def test_the_qrs_set_holds_what_lies_among_q_r_and_s():
    values = Intervals(subset="qrs").extract(beats_of()).values[0]
    assert values == pytest.approx([0.03, 0.06, 0.03, 1.2, 1.5], abs=1e-5)


@pytest.mark.parametrize(("alpha", "expected"), [("candidate", [0.1, 0.3]), ("pooled", [0.2, 0.2])])
def test_alpha_is_the_slope_of_qt_against_rr(alpha, expected):
    correction = Intervals(subset="qtc", alpha=alpha).correction
    rr, values = np.array([0.6, 0.8, 1.0] * 2), np.zeros((6, 43))
    values[:, correction.qt_column] = [0.36, 0.38, 0.40, 0.30, 0.36, 0.42]
    fitted = correction.fit(patterns_of(values, rr), np.repeat([0, 1], 3))
    assert fitted == pytest.approx(expected, abs=1e-6)


def test_only_intervals_that_end_in_the_t_wave_are_corrected():
    features = Intervals(subset="qtc")
    change = features.correction.apply(patterns_of(np.zeros((1, 43)), rr=0.6), 0.15)[0]
    ends_in_t = [end in ("t_on", "t", "t_off") for _, end in features.pairs] + [False] * 8
    assert change == pytest.approx(0.06 * np.array(ends_in_t))
    assert sum(ends_in_t) == 20


def test_mean_waves_have_53_features_and_share_no_beat():
    waves = MeanWaves().extract(beats_of(25))
    assert waves.values.shape == (2, 53)
    assert waves.spans == pytest.approx(np.array([[0.25, 9.95], [10.25, 19.95]]))
    by_hand = [-0.16, -0.03, 0.03, 0.3, -0.9, -1.2, -1.5, -0.7]
    assert waves.values[0, :8] == pytest.approx(by_hand, abs=0.03)


def test_a_shape_comes_from_the_second_minute_where_there_is_one():
    first_beat = [Shape().extract(beats_of(n)).spans[0, 0] + 0.225 for n in (65, 80)]
    assert first_beat == pytest.approx([0.5, 60.5])


def test_a_shortened_shape_is_the_shape_of_that_length():
    longest = Shape(window_ms=800)
    shortened = longest.shortened(longest.extract(beats_of()), 300)
    assert shortened.values == pytest.approx(
        Shape(window_ms=300).extract(beats_of()).values, abs=1e-5
    )


def test_the_heart_vector_and_its_derivatives_follow_the_formula():
    omega, t = 2 * np.pi * 10, np.arange(5000) / 1000
    one, two = np.sin(omega * t), np.cos(omega * t)
    values = HeartVector().extract(beats_of(5, np.stack([one, two, two - one], 1))).values[2]
    phase = omega * (np.arange(60) / 500 - 0.06)
    for order in range(3):
        x, two = np.sin(phase + order * np.pi / 2), np.cos(phase + order * np.pi / 2)
        expected = np.stack([x, (2 * two - x) / np.sqrt(3)])
        assert values[2 * order : 2 * order + 2] / omega**order == pytest.approx(expected, abs=0.02)


def test_any_two_limb_leads_give_the_same_heart_vector():
    one = beats_of().samples[:, 0]
    full = Recording(np.stack([one, 0.5 * np.roll(one, 9)], 1), 1000, ("I", "II"))
    derived = HeartVector()(full.select(["aVL", "III"])).values
    assert derived[:, :2] == pytest.approx(HeartVector()(full).values[:, :2], abs=1e-3)


def test_the_heart_vector_refuses_one_lead_and_says_what_would_work():
    with pytest.raises(EcgnetError, match=r"two limb leads.*ptbxl"):
        HeartVector().leads_from(["I", "V1"])


def test_windows_on_the_qrs_do_not_depend_on_which_tip_was_detected():
    on_r = beats_of()
    on_s = replace(on_r, peaks=on_r.peaks + 30)
    features = BeatWindows(centre="qrs")
    assert features.extract(on_s).values == pytest.approx(features.extract(on_r).values, abs=0.02)


def test_too_few_beats_for_one_pattern_is_a_refusal():
    with pytest.raises(Refused, match="too few"):
        MeanWaves()(Recording(beats_of(6).samples, 1000))
