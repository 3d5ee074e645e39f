"""A corpus of your own: files named PERSON-DAY.csv."""

from ecgnet.data.corpus import Corpus, Entry

DAYS = ("monday", "friday")


class Weekdays(Corpus):
    synthetic = True  # write_samples.py makes these files

    def entries(self) -> list[Entry]:
        return [
            Entry(path.name, subject=path.stem.split("-")[0], session=day)
            for day in DAYS
            for path in sorted(self.folder.glob(f"*-{day}.csv"))
        ]
