"""Units of voltage and of time, as files spell them."""

import re
import unicodedata
from functools import lru_cache

_MILLIVOLTS = {
    "v|volts?|в": 1e3,
    "mv|millivolts?|мв|毫伏": 1.0,
    # A micro sign that a code page could not hold, or that was decoded twice, is still one.
    "(u|â?μ|[?\ufffd])v|mcv|mi[ck]rovolts?|мкв|微伏": 1e-3,
    "nv|nanovolts?": 1e-6,
}
_SECONDS = {
    "min|minutes?": 60.0,
    "s|secs?|sek|seconds?|sekunden|secondes|segundos": 1.0,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "[uμ]s|usecs?|micros|microseconds?": 1e-6,
    "ns|nanos|nanoseconds?": 1e-9,
}


@lru_cache(maxsize=256)
def millivolts_per(unit: str) -> float | None:
    """Give the mV in one `unit`, or None if it is no unit of voltage."""
    return _look_up(unit, _MILLIVOLTS)


@lru_cache(maxsize=256)
def seconds_per(unit: str) -> float | None:
    """Give the seconds in one `unit`, or None if it is no unit of time."""
    return _look_up(unit, _SECONDS)


def unit_in(label: str) -> str:
    """Give the last word of `ecg [uV]`, `time_ms` or `timeMs`, where a unit would stand."""
    label = unicodedata.normalize("NFKC", label).strip(" )]'\"-")
    label = re.sub(r"(?<=[a-z]{2})(?=(Ms|Us|Ns|Sec\w*|Milli\w*|Micro\w*)$)", " ", label)
    label = re.sub(r"(?<![^\W_])([munμ]|milli|micro)[ _](?=v(olts?)?$)", r"\1", label, flags=re.I)
    return re.split(r"[\s_(\[/,.-]+", label)[-1]


def _look_up(unit: str, factors: dict[str, float]) -> float | None:
    spelling = unicodedata.normalize("NFKC", unit).strip().lower()
    return next((f for pattern, f in factors.items() if re.fullmatch(pattern, spelling)), None)
