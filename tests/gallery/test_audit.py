import csv
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from ecgnet import EcgnetError, Gallery
from ecgnet.gallery import audit, roster
from ecgnet.gallery.model import Model
from ecgnet.gallery.suspicion import weigh
from tests.gallery.cohort import lead_one, noise, save


@pytest.fixture
def archive(path, tiny_models):
    """Write a manifest of eight people with three recordings each, changed by `filed`."""

    def write(filed, extra=""):
        names = {(person, take): f"p{person}" for person in range(8) for take in range(3)} | filed
        rows = [
            f"{save(f'{p}-{t}.csv', lead_one(p, t))},{name}\n" for (p, t), name in names.items()
        ]
        Path("manifest.csv").write_text("path,subject\n" + "".join(rows) + extra, "utf-8")
        return "manifest.csv"

    return write


def test_swapped_recordings_come_first_with_their_owners(archive):
    found = audit(archive({(0, 1): "p1", (1, 2): "p0"})).recordings
    assert {(f.file, f.person, f.likelier_owner) for f in found[:2]} == {
        ("0-1.csv", "p1", "p0"),
        ("1-2.csv", "p0", "p1"),
    }
    assert [f.verdict == "misfiled" for f in found] == [True] * 2 + [False] * 22


def test_a_clean_archive_has_no_finding(archive, path):
    found = Gallery(path).audit(archive({}))
    assert {(f.verdict, f.likelier_owner) for f in found.recordings} == {("plausible", None)}
    assert not (found.two_names or path.exists())


def test_of_two_recordings_that_disagree_the_one_with_another_owner_comes_first(archive):
    first, second = audit(archive({(8, 0): "pair", (1, 3): "pair"})).recordings[:2]
    assert (first.file, first.verdict, first.likelier_owner) == ("1-3.csv", "misfiled", "p1")
    assert second.file == "8-0.csv" and second.verdict != "misfiled"


def test_a_lone_recording_is_unchecked_but_can_be_a_second_name(archive):
    found = audit(archive({(8, 0): "lone", (1, 3): "again"}))
    assert [(f.person, f.verdict, f.also_known_as) for f in found.recordings[-2:]] == [
        ("lone", "unchecked", []),
        ("again", "unchecked", ["p1"]),
    ]
    assert [(p.person, p.other, p.probable) for p in found.two_names] == [("again", "p1", True)]


def test_a_copy_does_not_vouch_for_a_misfiled_recording(archive):
    found = audit(archive({(1, 3): "twice"}, "1-3.csv,twice\n")).recordings
    assert [f.verdict for f in found if f.person == "twice"] == ["unchecked"] * 2


def test_the_command_lists_every_file_and_keeps_names_as_text(archive, ecgnet):
    save("noise.csv", noise())
    name = "=<script>1</script>"
    manifest = archive({(8, 0): name, (1, 3): name}, "noise.csv,p0\n")
    status, out, _ = ecgnet("audit", manifest, "--out", "out", "--top", 3)
    assert status == 0 and "1-3.csv" in out and "The recording is noise" in out
    page = Path("out/audit.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page and "data:image/svg" in page
    assert "The recording is noise" in page
    rows = list(csv.DictReader(Path("out/audit.csv").read_text().splitlines()))
    assert (len(rows), rows[0]["person"], rows[-1]["file"]) == (27, f"'{name}", "noise.csv")


def test_a_file_that_cannot_be_read_is_listed_and_gives_status_2(archive, ecgnet):
    status, lines, _ = ecgnet("audit", archive({}, "gone.csv,p0\n"), "--json")
    assert (status, len(lines), lines[-1].keys()) == (2, 25, {"file", "error"})
    suspicions = [line["suspicion"] for line in lines[:-1]]
    assert suspicions == sorted(suspicions, reverse=True)


@pytest.mark.parametrize(("row", "cause"), [("a.csv,p0", "two people"), ("b.csv,p0", "not exist")])
def test_an_archive_with_nothing_to_compare_is_refused(path, tiny_models, row, cause):
    save("a.csv", lead_one(0))
    Path("manifest.csv").write_text(f"path,subject\n{row}\n")
    with pytest.raises(EcgnetError, match=cause):
        audit("manifest.csv")


def test_blocks_bound_the_memory_and_leave_the_result_alone(checkpoints, monkeypatch):
    model, rng, n = Model.load(checkpoints["lead1"]), np.random.default_rng(0), 2000
    descriptions = rng.standard_normal((n, *model.describe(lead_one(0)).shape), np.float32)
    archive = [*map(str, rng.integers(700, size=n))], [b"%d" % i for i in range(n)], descriptions
    whole, sizes, compare = weigh(model, *archive), [], model.compare
    monkeypatch.setattr(roster, "SCORES_PER_BLOCK", 7 * n)
    monkeypatch.setattr(model, "compare", lambda d, t: sizes.append(len(d)) or compare(d, t).copy())
    tracemalloc.start()
    blocked = weigh(model, *archive)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert max(sizes) == 7 and peak < n * n  # a quarter of the whole matrix
    np.testing.assert_allclose(blocked.suspicion, whole.suspicion, atol=1e-4)
    assert blocked.pairs == pytest.approx(whole.pairs, abs=1e-4)
