"""Apple Watch, Polar Sensor Logger and OpenSignals exports, made up to their layouts."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgnet.io import read

COUNTS = np.random.default_rng(0).integers(300, 700, 200)
BITALINO = {
    "device": "bitalino_rev",
    "sampling rate": 1000,
    "resolution": [4, 1, 10, 10],
    "sensor": ["EDABIT", "ECGBIT"],
    "label": ["A1", "A2"],
    "column": ["nSeq", "I1", "A1", "A2"],
}
PLUX = {
    "device": "biosignalsplux",
    "sampling rate": 1000,
    "resolution": [16],
    "sensor": ["ECG"],
    "label": ["CH1"],
    "column": ["nSeq", "DI", "CH1"],
}


def apple(rate, samples, unit="Unit,µV"):
    person = ["Name,Jane Doe", 'Born,"2 Jan 1980"', "Recorded,2024-05-06 07:08:09 +0200"]
    return [*person, "Symptoms,", 'Device,"Watch6,1"', rate, "", "", "Lead,I", unit, "", *samples]


def opensignals(rows, *devices):
    header = json.dumps({f"00:0{number}": device for number, device in enumerate(devices)})
    body = ["".join(f"{cell}\t" for cell in row) for row in rows]
    return ["# OpenSignals Text File Format. Version 1", f"# {header}", "# EndOfHeader", *body]


@pytest.mark.parametrize(
    ("rate", "unit", "spell"),
    [
        ("Sample Rate,512.5 hertz", "Unit,µV", str),
        ("Messrate,512,5\xa0Hertz", "Einheit,µV", lambda s: s.replace(".", ",")),
        ('Fréquence,"512,5 hertz"', "Unité,µV", lambda s: f'"{s}"'.replace(".", ",")),
        ("Frekvens,512,5 hertz", "Enhet,µV", lambda s: s.replace(".", ",").replace("-", "−")),
        ("Частота,512,5 герца", "Единица,мкВ", lambda s: s.replace(".", ",")),
        ("サンプルレート,512.5ヘルツ", "単位,µV", str),
        ("Sample Rate;512.5 hertz;", "Unit;µV;", lambda s: f"{s};;"),
    ],
)
def test_apple_exports_read_the_same_in_any_language(save, wave, rate, unit, spell):
    recording = read(save(apple(rate, [spell(f"{v * 100:.3f}") for v in wave], unit)))
    assert (recording.fs, recording.leads, recording.calibrated) == (512.5, ("I",), True)
    assert_allclose(recording.samples[:, 0], wave / 10, atol=1e-6)


@pytest.mark.parametrize("samples", [[], ["1.5", "Jane Doe", *["2.5"] * 20]])
def test_a_broken_apple_export_is_refused_without_its_header(save, refusal, samples):
    message = refusal(save(apple("Sample Rate,512 hertz", samples)))
    assert "Jane" not in message
    assert "1980" not in message


def test_polar_is_timed_by_the_sensor_and_keeps_lost_packets_as_gaps(save, wave):
    lines = ["Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"]
    for i in [*range(146), *range(219, 600)]:
        ns = round(i * 1e9 / 129.94)
        phone = f"2024-05-06T07:08:{i // 73 * 0.56:06.3f}"
        lines.append(f"{phone};{768294489 * 10**9 + ns};{ns / 1e6};{wave[i] * 1000:.0f}")
    recording = read(save(lines))
    expected = wave.copy()
    expected[146:219] = np.nan
    assert recording.fs == pytest.approx(129.94, abs=1e-3)
    assert_allclose(recording.samples[:, 0], expected, atol=1e-6)


def test_bitalino_counts_become_millivolts_with_gaps_for_lost_rows(save):
    rows = [(i % 16, 0, 9, count) for i, count in enumerate(COUNTS) if i not in (15, 16)]
    recording = read(save(opensignals(rows, BITALINO)))
    expected = (COUNTS / 1024 - 0.5) * 3.3 / 1100 * 1000
    expected[15:17] = np.nan
    assert (recording.fs, recording.leads, recording.calibrated) == (1000, ("ECG",), True)
    assert_allclose(recording.samples[:, 0], expected, atol=1e-6)


def test_the_ecg_of_a_second_plux_device_is_found(save):
    rows = [(i, 0, 7, i, 0, count * 64) for i, count in enumerate(COUNTS)]
    devices = PLUX | {"position": 1}, PLUX | {"position": 0, "sensor": ["EMG"]}
    samples = read(save(opensignals(rows, *devices))).samples
    assert_allclose(samples[:, 0], (COUNTS / 1024 - 0.5) * 3 / 1019 * 1000, atol=1e-6)


def test_converted_values_are_not_converted_again(save, wave):
    rows = [(i, 0, value) for i, value in enumerate(wave)]
    path = save(opensignals(rows, PLUX | {"convertedValues": 1}))
    assert_allclose(read(path).samples[:, 0], wave, atol=1e-6)


def test_raw_opensignals_channels_need_choosing_and_stay_counts(save, refusal):
    rows = [(i % 16, 0, 9, count) for i, count in enumerate(COUNTS)]
    path = save(opensignals(rows, BITALINO | {"sensor": ["RAW", "RAW"]}))
    assert "--channels" in refusal(path)
    recording = read(path, channels="A2")
    assert not recording.calibrated
    assert_allclose(recording.samples[:, 0], COUNTS)


def test_every_device_sample_holds_the_recording_it_was_made_from(real_data):
    original = read(real_data("ecgiddb") / "Person_03" / "rec_2")
    for path in real_data("exports").iterdir():
        recording = read(path)
        assert recording.seconds == pytest.approx(20, abs=0.01)
        assert recording.calibrated == (path.name != "logger_inverted.csv")
        if recording.calibrated:
            assert recording.samples.std() == pytest.approx(original.samples.std(), rel=0.1)
