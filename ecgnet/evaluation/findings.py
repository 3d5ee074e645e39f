"""What an analysis gives: words, a table and charts, as data that the report draws."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from ecgnet.evaluation.outcome import Outcome


@dataclass(frozen=True)
class Series:
    label: str
    x: ArrayLike
    y: ArrayLike  # NaN breaks a line
    style: Literal["line", "marked", "dashed", "points", "area"] = "line"
    colour: int | None = None  # series with the same number share a colour


@dataclass(frozen=True)
class Chart:
    """`name` names its files. `x_ticks` label the positions 0, 1, 2 and so on."""

    name: str
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series] = ()
    scale: Literal["linear", "log", "probit", "equal"] = "linear"
    x_ticks: Sequence[str] = ()
    matrix: ArrayLike | None = None  # drawn as an image, with `x_ticks` along both axes
    wide: bool = False


@dataclass(frozen=True)
class Finding:
    """A table's rows are dicts. A column whose name ends in % holds percentages."""

    title: str
    text: str
    rows: list[dict[str, Any]] = field(default_factory=list)
    charts: Sequence[Chart] = ()


class Analysis(ABC):
    @abstractmethod
    def __call__(self, outcomes: Sequence["Outcome"]) -> list[Finding]:
        """Analyse the main model's outcome, which comes first, and those of its rivals."""
