"""The gallery's answers as lines, for people or as JSON."""

import json
import sys
from dataclasses import asdict
from typing import Any

from ecgnet.gallery import Enrolment, Failure, Identification, Inspection, Verification


def show(answer: Any, as_json: bool) -> None:
    if as_json:
        print(json.dumps(asdict(answer), allow_nan=False), flush=True)
    elif isinstance(answer, Failure):
        say(f"error: {answer.error}", error=True)
    else:
        say(_sentence(answer))
    if isinstance(answer, Enrolment) and answer.resembles:
        say(
            f"warning: {answer.file} looks like {answer.resembles}; check that it is "
            f"{answer.person}'s, and that these are two people.",
            error=True,
        )


def say(line: str, error: bool = False) -> None:
    """Whatever the terminal's encoding, and with no control character from a name."""
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    line = "".join(" " if c < " " or "\x7f" <= c < "\xa0" else c for c in line)
    print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def recordings(count: int) -> str:
    return f"{count} recording{'' if count == 1 else 's'}"


def _sentence(answer: Any) -> str:
    match answer:
        case Inspection():
            return f"{answer.file}: {_contents(answer)}"
        case Enrolment():
            done = "enrolled as" if answer.added else "already enrolled as"
            return f"{answer.file}: {done} {answer.person}"
        case Identification():
            scores = ", ".join(f"{c.person} {c.score:.3f}" for c in answer.candidates)
            verdict = answer.person or "unknown"
            return f"{answer.file}: {verdict} (threshold {answer.threshold:.3f}; {scores})"
        case Verification():
            return (
                f"{answer.file}: {'accepted' if answer else 'not accepted'} as {answer.person} "
                f"(score {answer.score:.3f}, threshold {answer.threshold:.3f})"
            )
    return f"{answer.person}: {recordings(answer.recordings)}"


def _contents(found: Inspection) -> str:
    read = (
        f"{found.seconds:.1f} s at {found.fs:g} Hz, lead{'s' * (len(found.leads) > 1)} "
        f"{' '.join(found.leads)}, {'in mV' if found.calibrated else 'unit unknown'}"
    )
    if not found.usable:
        return f"{read}; not usable. {found.reason}"
    rate = f" at {found.heart_rate:.0f} bpm" if found.heart_rate else ""
    beats = f"{found.n_beats} beats ({found.n_clean_beats} clean){rate}"
    return f"{read}; {beats}, quality {found.quality:.2f}; usable"
