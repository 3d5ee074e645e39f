"""Enrolled people on disk, and the questions put to them. Torch loads only once a model does."""

from ecgnet.gallery.answers import (
    Candidate,
    Enrolment,
    Failure,
    Identification,
    Person,
    Verification,
)
from ecgnet.gallery.auditing import Audit, audit
from ecgnet.gallery.gallery import Gallery
from ecgnet.gallery.inspection import Inspection, inspect

__all__ = [
    "Audit",
    "Candidate",
    "Enrolment",
    "Failure",
    "Gallery",
    "Identification",
    "Inspection",
    "Person",
    "Verification",
    "audit",
    "inspect",
]
