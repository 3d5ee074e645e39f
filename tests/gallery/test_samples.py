import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

from ecgnet import Gallery
from ecgnet.gallery.store import FORMAT_VERSION
from tests.gallery.cohort import FS, lead_one


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_gallery_of_each_format_opens_scores_as_recorded_and_takes_more(path, version):
    sample = Path(__file__).parent / "samples" / f"format{version}"
    gallery = Gallery(shutil.copy(sample / "people.db", path))
    recorded = json.loads((sample / "answer.json").read_text())
    answer = asdict(gallery.identify(sample / "probe.npy", fs=FS))
    assert answer["candidates"] == [pytest.approx(c, abs=1e-3) for c in recorded["candidates"]]
    assert answer["threshold"] == pytest.approx(recorded["threshold"])
    assert gallery.enroll("dan", lead_one(3))[0].added
