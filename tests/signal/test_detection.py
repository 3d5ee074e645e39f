import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgnet.errors import EcgnetError
from ecgnet.signal import detect_beats

METHODS = ["energy", "derivative"]


def errors_ms(found, truth, fs):
    assert len(found) == len(truth)
    return (found - truth) * 1000 / fs


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=60, deadline=None, derandomize=True)
@given(fs=st.floats(99.9, 2000), bpm=st.floats(30, 220), seed=st.integers(0, 999))
def test_every_beat_is_found_at_any_sampling_and_heart_rate(ecg, method, fs, bpm, seed):
    trace = ecg(fs, bpm=bpm, seed=seed)
    assert np.abs(errors_ms(detect_beats(trace.samples, fs, method), trace.r, fs)).max() < 3


@pytest.mark.parametrize("fs", [100, 130, 512.508, 10_000])
def test_beats_are_placed_between_samples(ecg, fs):
    trace = ecg(fs, seconds=20)
    assert errors_ms(detect_beats(trace.samples, fs), trace.r, fs).std() < 0.3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gain", [-1, 1e-9, -4096, 1e20])
def test_sign_and_gain_do_not_move_a_beat(ecg, method, gain):
    samples = ecg(noise=0.03, ectopic=[4]).samples
    expected = detect_beats(samples, 500, method)
    assert detect_beats(gain * (samples + 3), 500, method) == pytest.approx(expected, abs=0.01)


def test_the_mark_stays_on_r_when_s_is_sometimes_deeper(ecg):
    trace = ecg(change={beat: {"s": -0.9 - 0.4 * (beat % 2)} for beat in range(12)})
    assert np.abs(errors_ms(detect_beats(trace.samples, 500), trace.r, 500)).max() < 4


def test_a_naturally_negative_complex_is_marked_at_its_main_wave(ecg):
    trace = ecg(q=0, r=0.2, s=-1.2)
    assert np.abs(errors_ms(detect_beats(trace.samples, 500), trace.at["s"], 500)).max() < 3


def test_a_t_wave_taller_than_r_is_no_beat(ecg):
    trace = ecg(t=1.3)
    assert np.abs(errors_ms(detect_beats(trace.samples, 500), trace.r, 500)).max() < 3


def test_ectopic_beats_are_found_and_marked_at_their_own_tip(ecg):
    trace = ecg(ectopic=[1, 3, 5, 7, 9])
    assert np.abs(errors_ms(detect_beats(trace.samples, 500), trace.r, 500)).max() < 5


def test_one_nan_loses_no_beat(ecg):
    trace = ecg()
    trace.samples[round(trace.r[3])] = np.nan
    assert detect_beats(trace.samples, 500) == pytest.approx(trace.r, abs=1)


@pytest.mark.parametrize("filler", [np.nan, 0])
def test_a_long_gap_or_flat_run_holds_no_beats_and_costs_no_others(ecg, filler):
    trace = ecg(seconds=40)
    start, stop = (int(trace.r[beat]) + 250 for beat in (4, 30))
    trace.samples[start:stop] = filler
    assert detect_beats(trace.samples, 500) == pytest.approx(
        np.delete(trace.r, range(5, 31)), abs=1
    )


@pytest.mark.parametrize("filler", [np.nan, 0])
def test_a_short_ecg_in_a_long_silence_is_found(ecg, filler):
    trace = ecg()
    samples = np.r_[trace.samples, np.full(100_000, filler)]
    assert detect_beats(samples, 500) == pytest.approx(trace.r, abs=1)


def test_leads_cover_for_each_other(ecg):
    trace = ecg(seconds=20)
    noise = np.random.default_rng(1).standard_normal(10_000)
    leads = np.c_[trace.samples, -1000 * trace.samples, 50 * noise, np.zeros(10_000)]
    leads[:4000, 0], leads[6000:, 1] = np.nan, np.nan
    assert detect_beats(leads, 500) == pytest.approx(trace.r, abs=8)


def test_motion_and_hum_larger_than_the_ecg_lose_no_beat(ecg):
    trace = ecg(bpm=150, noise=0.05)
    trace.samples += 1.5 * np.sin(2 * np.pi * 3.3 * trace.t_s) + 2 * np.sin(314 * trace.t_s)
    assert detect_beats(trace.samples, 500) == pytest.approx(trace.r, abs=3)


def test_a_huge_artefact_does_not_blind_the_detector(ecg):
    trace = ecg(seconds=20)
    trace.samples[450:470] += 200
    found = detect_beats(trace.samples, 500)
    assert found[found > 1000] == pytest.approx(trace.r[trace.r > 1000], abs=1)


def test_a_long_recording_is_followed_as_it_fades(ecg):
    trace = ecg(360, seconds=900)
    found = detect_beats(trace.samples * np.linspace(1, 0.1, len(trace.samples)), 360)
    assert found == pytest.approx(trace.r, abs=0.5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("samples", [[], [1.0], np.ones(5000), np.full((5000, 2), np.nan)])
def test_nothing_gives_no_beats(samples, method):
    found = detect_beats(samples, 500, method)
    assert (found.shape, found.dtype) == ((0,), np.float64)


def test_an_unknown_method_is_refused_with_the_known_ones():
    with pytest.raises(EcgnetError, match="derivative"):
        detect_beats(np.zeros(1000), 500, "magic")


def test_the_labelled_beats_of_a_real_arrhythmia_are_found(real_data):
    import wfdb

    path = str(real_data("mitdb") / "119")
    labels = wfdb.rdann(path, "atr")
    truth = labels.sample[np.isin(labels.symbol, ["N", "V"])]
    found = detect_beats(wfdb.rdrecord(path).p_signal[: truth[-1] + 100, 0], 360)
    assert np.abs(errors_ms(found, truth, 360)).max() < 150
