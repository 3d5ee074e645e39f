import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgnet.errors import EcgnetError
from ecgnet.signal import POINTS, clean, delineate, detect_beats


def table(waves):
    return np.array([waves[name] for name in POINTS]).T


def worst_ms(waves, trace, name):
    return np.abs(waves[name] - trace.at[name]).max() * 1000 / trace.fs


@pytest.mark.parametrize("fs", [100, 130, 250, 360, 512.508, 10_000])
def test_all_five_peaks_are_found_at_any_rate(ecg, fs):
    trace = ecg(fs, noise=0.002)
    waves = delineate(trace.samples, fs, trace.r)
    assert tuple(waves) == POINTS
    assert max(worst_ms(waves, trace, name) for name in "pqrst") < 6


@pytest.mark.parametrize("fs", [100, 500])
@pytest.mark.parametrize(
    ("name", "after_r_ms", "slack_ms"),
    [
        ("p_on", -206, 15),
        ("p_off", -114, 15),
        ("qrs_on", -48, 12),
        ("qrs_off", 52, 12),
        ("t_on", 176, 20),
        ("t_off", 384, 20),
    ],
)
def test_borders_lie_where_a_wave_meets_the_baseline(ecg, fs, name, after_r_ms, slack_ms):
    trace = ecg(fs, bpm=60)
    found_ms = (delineate(trace.samples, fs, trace.r)[name] - trace.r) * 1000 / fs
    assert found_ms == pytest.approx(after_r_ms, abs=slack_ms)
    assert found_ms.std() < 3


def test_an_inverted_lead_gives_the_same_points(ecg):
    trace = ecg()
    upright, inverted = (table(delineate(g * trace.samples, 500, trace.r)) for g in (1, -1e4))
    assert inverted == pytest.approx(upright, abs=0.05)


def test_an_inverted_t_wave_is_found(ecg):
    trace = ecg(t=-0.25)
    assert worst_ms(delineate(trace.samples, 500, trace.r), trace, "t") < 8


@pytest.mark.parametrize("bpm", [30, 130, 150])
def test_t_and_the_next_p_are_told_apart(ecg, bpm):
    trace = ecg(bpm=bpm)
    waves = delineate(trace.samples, 500, trace.r)
    assert max(worst_ms(waves, trace, name) for name in "pt") < 12
    assert (waves["t_off"][:-1] <= waves["p_on"][1:]).all()


@pytest.mark.parametrize("wave", ["p", "t"])
def test_a_wave_missing_from_one_beat_is_nan_there_and_shifts_nothing(ecg, wave):
    trace = ecg(change={4: {wave: 0}})
    waves = delineate(trace.samples, 500, trace.r)
    trace.at[wave][4] = np.nan
    assert waves[wave] == pytest.approx(trace.at[wave], abs=4, nan_ok=True)
    assert np.isnan([waves[f"{wave}_on"][4], waves[f"{wave}_off"][4]]).all()


@pytest.mark.parametrize("wave", ["p", "q", "s", "t"])
def test_a_wave_that_no_beat_has_is_nan(ecg, wave):
    trace = ecg(noise=0.002, **{wave: 0})
    waves = delineate(trace.samples, 500, trace.r)
    assert np.isnan(waves[wave]).all()
    assert all(worst_ms(waves, trace, other) < 8 for other in "pqrst" if other != wave)


def test_fibrillation_is_not_taken_for_p_waves(ecg):
    trace = ecg(seconds=20, jitter=0.3, p=0)
    trace.samples += 0.05 * np.sin(2 * np.pi * 6.3 * trace.t_s)
    assert np.isnan(delineate(trace.samples, 500, trace.r)["p"]).all()


def test_an_ectopic_beat_gets_its_own_wide_qrs(ecg):
    trace = ecg(ectopic=[5])
    waves = delineate(trace.samples, 500, trace.r)
    width_ms = 2 * (waves["qrs_off"] - waves["qrs_on"])
    assert width_ms[5] > 140
    assert np.delete(width_ms, 5).max() < 120


def test_rough_whole_peaks_and_cleaned_samples_give_the_same_waves(ecg):
    trace = ecg()
    rough = (trace.r + np.random.default_rng(0).uniform(-5, 12, len(trace.r))).astype(int)
    expected = table(delineate(trace.samples, 500, trace.r))
    assert table(delineate(clean(trace.samples, 500), 500, rough)) == pytest.approx(expected, abs=4)


def test_each_peak_keeps_its_place_in_the_list(ecg):
    trace = ecg()
    expected = table(delineate(trace.samples, 500, trace.r))
    found = table(delineate(trace.samples, 500, np.r_[np.nan, trace.r[::-1]]))
    assert np.isnan(found[0]).all()
    assert np.array_equal(found[:0:-1], expected)


def test_of_several_leads_the_first_live_one_is_delineated(ecg):
    trace = ecg()
    leads = np.c_[np.zeros(5000), trace.samples, ecg(t=-0.2, q=0).samples]
    expected = table(delineate(trace.samples, 500, trace.r))
    assert np.array_equal(table(delineate(leads, 500, trace.r)), expected)


def test_no_point_lies_in_a_gap_or_before_the_start(ecg):
    trace = ecg()
    trace.samples[int(trace.r[3]) + 50 : int(trace.r[3]) + 250] = np.nan
    waves = delineate(trace.samples[200:], 500, trace.r - 200)
    assert np.flatnonzero(np.isnan(waves["t"])).tolist() == [3]
    assert np.flatnonzero(np.isnan(waves["p"])).tolist() == [0]


def test_thousands_of_beats_keep_their_own_waves(ecg):
    trace = ecg(160, seconds=2600, bpm=100, noise=0.002)
    waves = delineate(trace.samples, 160, trace.r)
    assert max(worst_ms(waves, trace, name) for name in "prt") < 8


@pytest.mark.filterwarnings("error")
@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    fs=st.floats(100, 1000),
    bpm=st.floats(30, 220),
    noise=st.sampled_from([0, 0.02, 0.3, 100]),
    seed=st.integers(0, 999),
    strays=st.lists(st.floats(0, 1), max_size=3),
)
def test_points_rise_within_a_beat_whatever_the_signal(ecg, fs, bpm, noise, seed, strays):
    samples = ecg(fs, 5, bpm, noise, seed).samples
    peaks = np.r_[detect_beats(samples, fs), np.multiply(strays, len(samples) - 1)]
    points = table(delineate(samples, fs, peaks))
    assert points.shape == (len(peaks), 11)
    assert not (points < np.fmax.accumulate(points, axis=1)).any()
    assert not ((points < 0) | (points > len(samples) - 1)).any()


def test_no_peak_one_peak_and_a_flat_line_are_no_error(ecg):
    trace = ecg()
    assert table(delineate(trace.samples, 500, [])).shape == (0, 11)
    assert delineate(trace.samples, 500, trace.r[2:3])["t"] == pytest.approx(
        trace.at["t"][2], abs=4
    )
    assert np.isnan(table(delineate(np.zeros(5000), 500, trace.r))).all()


@pytest.mark.parametrize("peaks", [[-1], [5000], [np.inf], [[1, 2]], ["R"], 7])
def test_peaks_that_are_no_positions_are_refused(peaks):
    with pytest.raises(EcgnetError, match="Peaks"):
        delineate(np.zeros(5000), 500, peaks)
