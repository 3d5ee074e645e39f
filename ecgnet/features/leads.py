"""Which leads of a recording to give to a model that was trained on others."""

from collections.abc import Sequence

from ecgnet.errors import EcgnetError
from ecgnet.io import Recording


def leads_for(recording: Recording, trained: Sequence[str]) -> tuple[str, ...]:
    """The trained leads. A one-lead model takes the first lead if its own is missing."""
    try:
        return recording.cut(0, 1).select(trained).leads
    except EcgnetError:
        if len(trained) > 1:
            raise
        return recording.leads[:1]
