import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgnet.errors import EcgnetError
from ecgnet.signal import clean, resample


def tone(hz, fs, seconds=20):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * fs)) / fs + 1)


def middle(samples):
    return samples[len(samples) // 4 : -len(samples) // 4]


@pytest.mark.parametrize("fs", [130, 512.508, 10_000])
@pytest.mark.parametrize(
    ("hz", "gain"), [(0.1, 0), (0.7, 0.5), (10, 1), (40, 0.5), (50, 0), (60, 0)]
)
def test_tones_come_out_with_the_stated_gain_and_no_delay(fs, hz, gain):
    assert np.abs(middle(clean(tone(hz, fs), fs) - gain * tone(hz, fs))).max() < 0.005


def test_hum_is_removed_without_a_low_pass_even_off_its_nominal_frequency():
    assert np.abs(middle(clean(tone(50.2, 500), 500, lowpass_hz=None))).max() < 0.01
    assert np.abs(middle(clean(tone(50.2, 500), 500, lowpass_hz=None, hum_hz=()))).max() > 0.99


def test_a_low_pass_that_the_rate_cannot_hold_is_skipped():
    samples = tone(42, 100)
    assert np.array_equal(clean(samples, 100, lowpass_hz=75), clean(samples, 100, lowpass_hz=None))


@pytest.mark.parametrize("baseline", ["highpass", "median"])
def test_wander_and_offset_are_removed(ecg, baseline):
    trace = ecg()
    drifting = trace.samples + 1e6 + 0.5 * np.sin(2 * np.pi * 0.1 * trace.t_s)
    change = clean(drifting, 500, baseline=baseline) - clean(trace.samples, 500, baseline=baseline)
    assert middle(change).std() < 0.03


def test_no_baseline_removal_keeps_the_offset():
    assert clean(np.full(500, 7, np.int16), 500, baseline="none") == pytest.approx(7)


def test_a_long_recording_shows_no_seams_between_blocks():
    samples = np.random.default_rng(0).standard_normal((150_000, 2))
    whole = clean(samples, 100)
    for start in range(0, 145_000, 4000):
        assert np.allclose(
            clean(samples[start : start + 5000], 100)[500:-500],
            whole[start + 500 : start + 4500],
            atol=0.01,
        )


def test_a_gap_spoils_only_its_surroundings(ecg):
    samples = ecg().samples
    holed = samples.copy()
    holed[:3], holed[1000:1100], holed[1200] = np.nan, np.nan, np.inf
    cleaned = clean(holed, 500)
    assert np.isfinite(cleaned).all()
    assert cleaned[2500:] == pytest.approx(clean(samples, 500)[2500:], abs=1e-3)


def test_counts_that_span_their_whole_type_do_not_wrap():
    counts = (32_000 * tone(10, 500)).astype(np.int16)
    assert clean(counts, 500) == pytest.approx(clean(counts.astype(float), 500), abs=0.1)


def test_masked_samples_are_gaps():
    samples = np.ma.masked_greater(np.r_[np.zeros(300), 99, np.zeros(300)], 1)
    assert not clean(samples, 500).any()


@pytest.mark.parametrize("baseline", ["highpass", "median", "none"])
@pytest.mark.parametrize("shape", [(0,), (1,), (2, 3), (7,), (1000, 1), (1000, 3)])
def test_cleaning_keeps_the_shape_and_leaves_its_input_alone(shape, baseline):
    samples = np.ones(shape, np.float32)
    cleaned = clean(samples, 250, baseline=baseline)
    assert (cleaned.shape, cleaned.dtype) == (shape, np.float32)
    assert (samples == 1).all()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(100, 10_000), st.floats(100, 2000), st.floats(1, 38))
def test_resampling_between_any_rates_keeps_a_tone_and_its_timing(fs, new_fs, hz):
    out = resample(tone(hz, fs, 1), fs, new_fs)
    assert len(out) == pytest.approx(new_fs, abs=0.51 + new_fs / fs)
    assert middle(out) == pytest.approx(middle(tone(hz, new_fs, 2)[: len(out)]), abs=0.01)


def test_resampling_nothing_gives_nothing():
    assert resample(np.empty((0, 2)), 500, 100).shape == (0, 2)


def test_resampling_does_not_alias():
    assert np.abs(middle(resample(tone(70, 1000), 1000, 100))).max() < 0.01


def test_resampling_keeps_gaps():
    samples = np.c_[tone(5, 500), tone(5, 500)]
    samples[1000:1500, 0] = np.nan
    missing = np.isnan(resample(samples, 500, 100))
    assert np.array_equal(np.flatnonzero(missing[:, 0]), np.arange(200, 300))
    assert not missing[:, 1].any()


@pytest.mark.parametrize(
    "arguments",
    [
        {"fs": 50},
        {"fs": 20_000},
        {"fs": float("nan")},
        {"fs": "500"},
        {"samples": ["a", "b"]},
        {"samples": [[1, 2], [3]]},
        {"samples": np.zeros((12, 5000))},
        {"samples": np.zeros((9, 2, 2))},
        {"samples": np.zeros(9, complex)},
        {"baseline": "spline"},
        {"baseline": "median", "median_ms": ()},
        {"hum_hz": 50},
        {"lowpass_hz": 0.1},
        {"highpass_hz": -1},
    ],
    ids=lambda arguments: "-".join(arguments),
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(EcgnetError, match=f"(?i){list(arguments)[-1]}|sampling rate"):
        clean(**{"samples": np.zeros(1000), "fs": 500} | arguments)


def test_the_package_leaves_slow_imports_alone():
    code = "import sys, ecgnet.signal; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "ecgnet.signal" in loaded.split()
    assert not {"scipy.signal", "sleepecg", "torch", "ecgnet.io"} & set(loaded.split())
