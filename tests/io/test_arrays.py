"""NumPy, MATLAB and WAV files."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile

from ecgnet.io import read

WRITERS = {
    "npz": lambda file, arrays: np.savez(file, **arrays),
    "packed npz": lambda file, arrays: np.savez_compressed(file, **arrays),
    "mat": savemat,
    "packed mat": lambda file, arrays: savemat(file, arrays, do_compression=True),
    "mat struct": lambda file, arrays: savemat(file, {"study": arrays}),
}


def written(writer, *content):
    file = io.BytesIO()
    writer(file, *content)
    return file.getvalue()


@pytest.mark.parametrize("shape", [(600,), (600, 1), (1, 600), (1, 600, 1)])
def test_a_bare_array_needs_a_rate(save, wave, refusal, shape):
    path = save(written(np.save, wave.reshape(shape)))
    assert "--fs" in refusal(path)
    recording = read(path, fs=250)
    assert (recording.leads, recording.calibrated) == (("ECG",), False)
    assert_allclose(recording.samples[:, 0], wave, atol=1e-6)


@pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)
def test_rate_unit_and_leads_are_taken_from_their_variables(save, wave, writer):
    counts = np.round([wave * 1000, -wave * 1000]).astype(np.int16)
    arrays = {"val": counts, "Fs": 360, "unit": "uV", "leads": np.array(["II", "avr"]), "age": 40}
    recording = read(save(written(writer, arrays)))
    assert (recording.fs, recording.leads, recording.calibrated) == (360, ("II", "aVR"), True)
    assert_allclose(recording.samples, np.c_[wave, -wave], atol=1e-6)


def test_lead_names_may_be_a_matlab_cell_array(save, wave):
    arrays = {"ecg": np.c_[wave, wave], "labels": np.array(["I", "aVF"], object)}
    assert read(save(written(savemat, arrays)), fs=250).leads == ("I", "aVF")


def test_time_may_be_a_variable_a_column_or_a_field(save, wave):
    time = np.arange(600) / 250
    for content in (
        written(savemat, {"t": time, "resp": -wave, "ecg": wave}),
        written(np.save, np.c_[time, wave]),
        written(np.save, np.rec.fromarrays([time * 1000, wave], names="time_ms,ecg")),
    ):
        recording = read(save(content))
        assert recording.fs == 250
        assert_allclose(recording.samples[:, 0], wave, atol=1e-6)


def test_two_unknown_arrays_need_the_option(save, wave, refusal):
    path = save(written(savemat, {"a": wave, "b": -wave, "fs": 250}))
    assert "--variable one of 'a', 'b'" in refusal(path)
    assert_allclose(read(path, variable="b").samples[:, 0], -wave, atol=1e-6)


def test_twelve_unnamed_leads_are_named_only_if_their_sums_prove_the_order(save, refusal):
    one, two, *chest = np.random.default_rng(0).normal(size=(8, 500))
    leads = np.array([one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2, *chest])
    assert read(save(written(np.save, leads)), fs=100).leads[2:7:2] == ("III", "aVL", "V1")
    swapped = leads[[0, 1, 2, 4, 3, *range(5, 12)]]
    assert "--lead-names" in refusal(save(written(np.save, swapped)), fs=100)


def test_pickles_are_never_loaded(save, wave, refusal, tmp_path):
    class Telltale:
        def __reduce__(self):
            return open, (tmp_path / "ran", "w")

    objects = np.array([Telltale()] * 20)
    assert "pickled" in refusal(save(written(np.save, objects)), fs=250)
    assert read(save(written(WRITERS["npz"], {"ecg": wave, "notes": objects})), fs=250).fs == 250
    assert not (tmp_path / "ran").exists()


def test_a_shape_larger_than_the_file_is_refused(save, wave, refusal):
    content = written(np.save, wave).replace(b"(600,), }" + b" " * 9, b"(600000000000,), }")
    assert "claims" in refusal(save(content), fs=250)


@pytest.mark.parametrize("writer", ["packed npz", "packed mat"])
def test_a_small_file_may_not_unpack_to_a_huge_one(save, refusal, writer, monkeypatch):
    monkeypatch.setattr("ecgnet.io.limits.UNPACKED_ALLOWANCE", 1000)
    assert "would unpack" in refusal(save(written(WRITERS[writer], {"ecg": np.zeros(10**5)})))


def test_matlab_73_is_refused_with_the_way_to_save_it(save, refusal):
    assert "-v7" in refusal(save(b"MATLAB 7.3 MAT-file".ljust(126) + b"IM" + bytes(500)))


@pytest.mark.parametrize(("dtype", "zero"), [("i2", 0), ("i4", 0), ("f4", 0), ("u1", 128)])
def test_wav_gives_its_rate_and_uncalibrated_values(save, wave, dtype, zero):
    counts = np.round(wave * 30)
    recording = read(save(written(wavfile.write, 8000, (counts + zero).astype(dtype))))
    assert (recording.fs, recording.calibrated) == (8000, False)
    assert_array_equal(recording.samples[:, 0], counts)


def test_stereo_needs_a_choice_unless_both_sides_are_the_same(save, wave, refusal):
    assert read(save(written(wavfile.write, 500, np.c_[wave, wave]))).leads == ("ECG",)
    path = save(written(wavfile.write, 500, np.c_[wave, -wave]))
    assert "--channels" in refusal(path)
    assert_allclose(read(path, channels=2).samples[:, 0], -wave, atol=1e-6)


def test_a_wav_with_a_chunk_longer_than_the_file_is_refused(save, wave, refusal):
    sound = written(wavfile.write, 500, wave)
    assert "claims" in refusal(save(sound[:-100]))
    assert "claims" in refusal(save(sound[:16] + b"\xff" * 4 + sound[20:]))
