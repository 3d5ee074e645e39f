"""Lead names: from the labels that devices write to the standard ones."""

import re
import unicodedata
from functools import lru_cache

# Each limb lead as a weighted sum of I and II (Einthoven and Goldberger).
LIMB_WEIGHTS = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
}
TWELVE_LEADS = (*LIMB_WEIGHTS, "V1", "V2", "V3", "V4", "V5", "V6")
KNOWN_LEADS = (*TWELVE_LEADS, "V7", "V8", "V9", "V3R", "V4R", "VX", "VY", "VZ")

_SPELLINGS = {lead.lower(): lead for lead in KNOWN_LEADS} | {
    prefix + lead.lower(): lead for lead in ("I", "II", "III") for prefix in ("ml", "d", "ecg")
}
_FILLER = re.compile(
    r"e[ck]g|mdc|lead|ableitung|d[eé]rivation|derivaci[oó]n|derivazione|afleiding"
    r"|raw|(un)?filtered|[munμ]v|(milli|micro)?volts?"
)


def words(label: str) -> list[str]:
    """Split a label into lower-case words. The micro sign becomes the Greek mu."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", label).lower())


@lru_cache(maxsize=1024)
def standard_lead(label: str) -> str:
    """Give the standard name for `EKG I`, `MLII`, `avr` and the like; else the label, trimmed."""
    bare = re.sub(r"\[.*?\]|\(\s*V\s*\)", " ", label)
    core = "".join(word for word in words(bare) if not _FILLER.fullmatch(word))
    if not core and {"ecg", "ekg"} & set(words(bare)):
        return "ECG"
    return _SPELLINGS.get(core.removeprefix("lead"), label.strip() or "ECG")
