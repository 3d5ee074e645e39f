"""The base of PhysioNet corpora with a folder per person and a date in each header."""

import re
from pathlib import Path

from ecgnet.data.corpora.physionet import PhysioNetCorpus
from ecgnet.data.corpus import Entry

DAY_FIRST = re.compile(rb"ECG date:\s*(\d\d?)[./](\d\d?)[./](\d{4})")
UNDATED = "undated"  # sorts after every date, so a broken header never displaces an enrolment


def _session(header: Path) -> str:
    date = DAY_FIRST.search(header.read_bytes())
    return "{2}-{1:02}-{0:02}".format(*map(int, date.groups())) if date else UNDATED


def _number(header: Path) -> int:
    return int(re.sub(r"\D", "", header.stem) or 0)


class DatedCorpus(PhysioNetCorpus):
    def entries(self) -> list[Entry]:
        dated = sorted((h.parent.name, _session(h), _number(h), h) for h in self.records())
        return [Entry(self.relative(h), person, session) for person, session, _, h in dated]
