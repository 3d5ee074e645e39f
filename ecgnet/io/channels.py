"""From a file's channels to a `Recording`: which are ECG, what leads they are, on what scale.

Labels are never quoted in a message or kept as a lead name: what looks like a table's header may
be a line with the patient's name.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ecgnet.errors import EcgnetError
from ecgnet.io import limits
from ecgnet.io.leads import KNOWN_LEADS, LIMB_WEIGHTS, TWELVE_LEADS, standard_lead, words
from ecgnet.io.options import ReadOptions
from ecgnet.io.recording import Recording
from ecgnet.io.units import millivolts_per

_ECG = re.compile(r"e[ck]g|экг|心[电電]|^(lead ?\d*|mcl\d|c[cms]\d|m?lv?\d|mv\d|v)( .?v)?$")
_NOT_ECG = re.compile(
    r"\b(resp\w*|[an]?i?bp|art|pap|cvp|pleth|ppg|bvp|s[ap]o2|e[emo]g|eda|gsr|temp\w*|acc\w*|gyro?"
    r"|mg|hr|bpm|rr|ibi|pulse|rate|peaks?|quality|status|off|markers?|events?|labels?"
    r"|annotations?|time\w*)\d*\b"
)
_PROCESSED = re.compile(r"\b(filt\w*|clean\w*|smooth\w*)")


def find_channel(name: str, labels: Sequence[str], flag: str) -> int:
    """Give the index of the channel that a user named, or numbered from 1."""
    name = name.strip()
    if name.isdecimal() and 1 <= int(name) <= len(labels):
        return int(name) - 1
    for key in (words, standard_lead):
        for index, label in enumerate(labels):
            if label and key(label) == key(name):
                return index
    raise EcgnetError(
        f"it has no channel or column '{name}'; give {flag} a name from its header "
        f"or a number from 1 to {len(labels)}"
    )


def pick_channels(
    labels: Sequence[str], options: ReadOptions, among: Sequence[int] | None = None
) -> list[int]:
    """Give the indices of the ECG channels: the user's, those labelled so, or the unlabelled."""
    if options.channels:
        return [find_channel(name, labels, "--channels") for name in options.channels.split(",")]
    among = range(len(labels)) if among is None else among
    kinds = {index: _kind(labels[index]) for index in among}
    for kind in ("ecg", "processed ecg", "unknown"):
        picked = [index for index in among if kinds[index] == kind]
        if not picked:
            continue
        if kind != "unknown" or len(picked) in (1, 12, len(_given_leads(options))):
            return picked
        raise _which_channel([index + 1 for index in picked])
    raise EcgnetError(
        "no channel is labelled as an ECG; if one is, choose it with --channels "
        f"(a name, or a number from 1 to {len(labels)})"
    )


def is_ecg(label: str) -> bool:
    return _kind(label).endswith("ecg")


def share_one_rate(picked: list[int], rates: Sequence[float], options: ReadOptions) -> list[int]:
    """Keep the fastest of the picked channels, unless the user asked for slower ones too."""
    highest = max(rates[index] for index in picked)
    fastest = [index for index in picked if rates[index] == highest]
    if options.channels and fastest != picked:
        raise EcgnetError("those channels differ in rate; give --channels some that share one")
    return fastest


def rate_of(stated_fs: float | None, options: ReadOptions) -> float:
    """The file's own rate comes first, so that one --fs can serve a batch of mixed files."""
    fs = stated_fs or options.fs
    if fs is None:
        raise EcgnetError("it gives no sampling rate and has no time column; give one with --fs")
    return fs


def assemble(
    values: NDArray, fs: float, labels: Sequence[str], units: Sequence[str], options: ReadOptions
) -> Recording:
    """Make a Recording of the picked channels (sample x channel), which may be scaled in place."""
    limits.check_extent(len(values), len(labels), fs)
    factors = [millivolts_per(options.unit or unit) for unit in units]
    samples = np.require(values, np.float32, ["C", "W", "E"])
    if any(factor not in (None, 1.0) for factor in factors):
        samples *= np.array([factor or 1.0 for factor in factors], np.float32)
    calibrated = None not in factors and _believable_as_millivolts(samples)
    return Recording(samples, fs, _name_leads(samples, labels, options), calibrated)


@lru_cache(maxsize=1024)
def _kind(label: str) -> str:
    text = " ".join(words(label))
    if _NOT_ECG.search(text):
        return "other"
    if standard_lead(label) in KNOWN_LEADS or _ECG.search(text):
        return "processed ecg" if _PROCESSED.search(text) else "ecg"
    return "unknown"


def _given_leads(options: ReadOptions) -> list[str]:
    return options.lead_names.split(",") if options.lead_names else []


def _name_leads(samples: NDArray, labels: Sequence[str], options: ReadOptions) -> tuple[str, ...]:
    if given := _given_leads(options):
        if len(given) != len(labels):
            raise EcgnetError(
                f"--lead-names has {len(given)} name(s) for {len(labels)} ECG channel(s); "
                "give one for each, or choose the channels with --channels"
            )
        return tuple(given)
    if len(labels) == 12 and all(_kind(label) == "unknown" for label in labels):
        if _in_standard_order(samples):
            return TWELVE_LEADS
        if not options.channels:
            raise _which_channel([])
    leads: list[str] = []
    for number, lead in enumerate(map(standard_lead, labels), 1):
        unnamed = "ECG" if len(labels) == 1 else f"ECG{number}"
        leads.append(lead if lead in KNOWN_LEADS and lead not in leads else unnamed)
    return tuple(leads)


def _in_standard_order(samples: NDArray) -> bool:
    """Whether the first six channels obey the equations that bind I, II, III, aVR, aVL and aVF."""
    limbs = np.nan_to_num(np.diff(samples[:100_000, :6].astype(float), axis=0))
    residue = limbs - limbs[:, :2] @ np.transpose(list(LIMB_WEIGHTS.values()))
    return bool(np.square(residue).sum() < 0.03 * np.square(limbs).sum())


def _which_channel(numbers: Sequence[int]) -> EcgnetError:
    which = f"channels {', '.join(map(str, numbers))}" if 0 < len(numbers) < 9 else "its channels"
    return EcgnetError(
        f"nothing says which of {which} is the ECG; choose with --channels, "
        "or name them all with --lead-names"
    )


def _believable_as_millivolts(samples: NDArray) -> bool:
    """Catch a unit that is wrong by a thousand, such as microvolts labelled mV."""
    some = samples[:: len(samples) // 20_000 + 1]
    if 0.01 <= np.ptp(some) <= 20:
        return True
    # Offsets, gaps and artefacts widen the range, but hardly the middle of the distribution.
    leads = [finite for lead in some.T if (finite := lead[np.isfinite(lead)]).size]
    spread = max((np.ptp(np.percentile(lead, [20, 80])) for lead in leads), default=0)
    span = max((np.ptp(lead) for lead in leads), default=0)
    return bool(spread <= 15 and not 0 < span < 0.01)
