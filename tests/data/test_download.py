"""The downloader, against a server on loopback that misbehaves on request."""

import hashlib
import random
import socket
import subprocess
import sys
import threading
from collections import defaultdict
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest

from ecgnet.data import download
from ecgnet.data.download import CHECKSUMS, PhysioNetSet
from ecgnet.errors import EcgnetError

FILES = {
    "a.hea": b"header",
    "a.dat": random.Random(0).randbytes(400_000),
    "sub dir/b#1.dat": b"b" * 1000,
    "unwanted.txt": b"no",
}
WANTED = list(FILES)[:3]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, unquote(self.path).removeprefix("/demo/1.0/")
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.requests.append((name, start))
        fault = server.faults[name].pop(0) if server.faults[name] else None
        body = server.files[name]
        if fault == "hang up":
            return
        if isinstance(fault, int):
            self.answer(fault, b"sorry", **{"Retry-After": server.retry_after})
        elif fault == "corrupt":
            self.answer(200, b"\xff" + body[1:])
        elif start >= len(body):
            self.answer(416, b"too far")
        elif start and fault != "ignore range":
            self.answer(206, body[start:], drop=fault == "drop")
        else:
            self.answer(200, body, drop=fault == "drop")

    def answer(self, status, body, drop=False, **headers):
        self.send_response(status)
        for header in {"Content-Length": len(body), **headers}.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body[: min(40_000, len(body) // 2)] if drop else body)

    def log_message(self, *args):
        pass


def checksums(files):
    lines = (f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
    return "".join(lines).encode()


@pytest.fixture(autouse=True)
def no_proxy_and_no_waiting(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(download, "BACKOFF_S", 0.0)


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {**FILES, CHECKSUMS: checksums(FILES)}
        server.faults, server.requests, server.retry_after = defaultdict(list), [], "0"
        server.set = PhysioNetSet("demo", "1.0", "CC0", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def offline():
    """A set whose port is ours, but accepts no connection."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield PhysioNetSet("demo", "1.0", "CC0", f"http://127.0.0.1:{closed.getsockname()[1]}")


def assert_complete(folder):
    assert {name: (folder / name).read_bytes() for name in WANTED} == {n: FILES[n] for n in WANTED}
    assert not list(folder.rglob("*.part"))


def starts(server, name):
    return [start for requested, start in server.requests if requested == name]


def test_only_missing_files_are_fetched_after_saying_how_much(server, tmp_path, capsys):
    (tmp_path / "a.hea").write_bytes(FILES["a.hea"])
    server.set.fetch(tmp_path, WANTED, megabytes=30)
    assert_complete(tmp_path)
    assert sorted(name for name, _ in server.requests) == [CHECKSUMS, *WANTED[1:]]
    out, err = capsys.readouterr()
    assert not out
    assert "2 file(s) of demo 1.0, about 20 MB" in err
    assert "Licence: CC0" in err


def test_files_on_disk_are_used_without_the_network(offline, tmp_path, capsys):
    (tmp_path / "a.hea").write_text("mine")
    offline.fetch(tmp_path, ["a.hea"], 1)
    assert [file.name for file in tmp_path.iterdir()] == ["a.hea"]
    assert capsys.readouterr() == ("", "")


def test_no_network_gives_address_and_folder_and_leaves_nothing(offline, tmp_path, monkeypatch):
    monkeypatch.setattr(threading.Event, "wait", lambda *_: pytest.fail("it tried again"))
    folder = tmp_path / "demo"
    for call in (lambda: offline.fetch(folder, WANTED, 1), lambda: offline.listing(folder)):
        with pytest.raises(EcgnetError, match="cannot be reached") as error:
            call()
        assert f"{offline.url}/demo/1.0/ and put them in {folder}" in str(error.value)
    assert not folder.exists()


@pytest.mark.parametrize("name", ["a.dat", CHECKSUMS])
@pytest.mark.parametrize("fault", ["hang up", "drop", "corrupt", 429, 503])
def test_passing_faults_are_retried(server, tmp_path, name, fault):
    server.faults[name] = [fault] * 2
    server.set.fetch(tmp_path, WANTED, 1)
    assert_complete(tmp_path)
    assert len(starts(server, name)) == 3


def test_a_broken_transfer_resumes_for_as_long_as_it_advances(server, tmp_path):
    server.faults["a.dat"] = ["drop"] * (download.ATTEMPTS + 2)
    server.set.fetch(tmp_path, WANTED, 1)
    assert_complete(tmp_path)
    offsets = starts(server, "a.dat")
    assert offsets == sorted(set(offsets))


def test_a_server_that_ignores_ranges_is_read_from_the_start(server, tmp_path):
    server.faults["a.dat"] = ["drop", "ignore range"]
    server.set.fetch(tmp_path, WANTED, 1)
    assert_complete(tmp_path)
    assert len(starts(server, "a.dat")) == 2


@pytest.mark.parametrize("left", [FILES["a.dat"], b"junk", bytes(500_000)], ids=len)
def test_whatever_a_killed_run_left_is_verified(server, tmp_path, left):
    (tmp_path / ".a.dat.part").write_bytes(left)
    server.set.fetch(tmp_path, WANTED, 1)
    assert_complete(tmp_path)


@pytest.mark.parametrize(
    ("fault", "cause", "tries"), [(404, "404", 1), (503, "503", 6), ("corrupt", "checksum", 6)]
)
def test_a_lasting_fault_leaves_no_file_and_a_folder_to_go_on_with(
    server, tmp_path, fault, cause, tries
):
    server.faults["a.dat"] = [fault] * tries
    with pytest.raises(EcgnetError, match=f"a.dat: .*{cause}"):
        server.set.fetch(tmp_path, WANTED, 1)
    assert len(starts(server, "a.dat")) == tries
    assert not (tmp_path / "a.dat").exists()
    server.set.fetch(tmp_path, [CHECKSUMS], 1)  # asking for what is there finishes nothing
    assert PhysioNetSet.started_in(tmp_path)
    server.set.fetch(tmp_path, WANTED, 1)
    assert_complete(tmp_path)


def test_a_later_run_resumes_where_an_earlier_one_stopped(server, tmp_path):
    server.faults["a.dat"] = ["drop", 404]
    with pytest.raises(EcgnetError):
        server.set.fetch(tmp_path, WANTED, 1)
    server.set.fetch(tmp_path, WANTED, 1)
    assert_complete(tmp_path)
    assert starts(server, "a.dat")[-1] > 0


def test_the_wait_that_the_server_asks_for_is_kept(server, tmp_path, monkeypatch):
    waits, wait = [], threading.Event.wait

    def note(event, seconds=None):
        return wait(event) if seconds is None else waits.append(seconds)

    monkeypatch.setattr(threading.Event, "wait", note)
    server.retry_after, server.faults[CHECKSUMS] = "7", [429]
    server.set.listing(tmp_path)
    assert waits == [7]


@pytest.mark.parametrize("retry_after", ["86400", formatdate(2**33, usegmt=True)])
def test_a_wait_of_hours_is_an_error(server, tmp_path, retry_after):
    server.retry_after, server.faults["a.dat"] = retry_after, [429]
    with pytest.raises(EcgnetError, match="429"):
        server.set.fetch(tmp_path, WANTED, 1)


def test_no_listed_name_can_leave_the_folder(server, tmp_path):
    folder = tmp_path / "data"
    escapes = ["../out", "a/../../out", str(tmp_path / "out"), "..\\out", "C:out", download.MARKER]
    server.files[CHECKSUMS] = checksums(FILES | dict.fromkeys(escapes, b"x"))
    assert server.set.listing(folder) == list(FILES)
    for name in escapes[:-1]:
        with pytest.raises(EcgnetError, match="is not in its"):
            server.set.fetch(folder, [name], 1)
    assert list(tmp_path.iterdir()) == [folder]


def test_the_listing_is_kept_and_starts_a_download(server, offline, tmp_path):
    assert not PhysioNetSet.started_in(tmp_path)
    assert server.set.listing(tmp_path) == offline.listing(tmp_path) == list(FILES)
    assert PhysioNetSet.started_in(tmp_path)


def test_a_folder_that_cannot_be_written_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(EcgnetError, match=r"cannot write demo to .*file"):
        server.set.fetch(tmp_path / "file", WANTED, 1)


def test_two_processes_at_once_fetch_each_file_once(server, tmp_path):
    code = (
        "from pathlib import Path; from ecgnet.data.download import PhysioNetSet;"
        f"{server.set!r}.fetch(Path({str(tmp_path)!r}), {WANTED}, 1)"
    )
    server.faults["a.dat"] = ["drop"]  # keeps the first busy while the second arrives
    runs = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert_complete(tmp_path)
    assert [starts(server, name).count(0) for name in WANTED] == [1, 1, 1]
