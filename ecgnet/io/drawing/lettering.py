"""A page's text: all of it for the paper's speed and gain, and short words with their places."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from pypdf import PageObject
from pypdf.errors import PyPdfError
from pypdf.generic import DecodedStreamObject, NameObject

OPERATORS = {b"BT", b"Tf", b"Tj", b"TJ", b"Td", b"TD", b"Tm", b"T*", b"TL", b"'", b'"'}
_SHOWING = {b"Tj", b"TJ", b"'", b'"'}
_LONGEST_WORD = 16  # glyphs
_LONGEST_STRING = 100  # bytes; a longer one of a few glyphs draws a rule or a grid
_GLYPH_EM = 0.6  # a glyph's width, roughly
_WIDE_GAP_EM = 1.5


class Word(NamedTuple):
    """A short text that stands on its own, and where on the page it begins."""

    text: str
    place: complex


@dataclass
class _Phrase:
    """Strings that follow each other on a line. `em` points along it, by the font's size."""

    commands: list[bytes]
    start: complex
    end: complex
    em: complex
    n_glyphs: float


class Lettering:
    """Follows the text commands of one stream. pypdf, which knows the fonts, decodes the glyphs."""

    def __init__(self, resources: Any) -> None:
        self.resources = resources
        self.commands: list[bytes] = []
        self.runs: list[_Phrase] = []
        self.axes: tuple[complex, complex] = (1, 1j)
        self.line: complex = 0
        self.cursor: complex = 0
        self.leading = 0.0

    def follow(
        self, operator: bytes, operands: list[bytes], font: bytes, placed: Callable[[Any], Any]
    ) -> None:
        """Take one command. `font` is the Tf in force, and `placed` puts a point on the page."""
        if any(len(text) > _LONGEST_STRING and len(set(text)) < 8 for text in operands):
            return
        command = b" ".join([*operands, operator])
        self.commands.append(b"ET BT " + font if operator == b"BT" else command)
        with suppress(ValueError, IndexError):  # the trace can do without a flawed word
            self._move(operator, operands)
            if operator in _SHOWING:
                self._show(operands if operator == b"TJ" else operands[-1:], font, placed)

    def text(self) -> str:
        return self._extract(self.commands)

    def words(self) -> list[Word]:
        runs = [run for run in self.runs if run.n_glyphs <= _LONGEST_WORD]
        texts: list[str] = []

        def begin(operator: bytes, *_: object) -> None:
            if operator == b"BT":
                texts.append("")

        def add(text: str, *_: object) -> None:
            texts[-1:] = ["".join(texts[-1:]) + text]

        commands = [command for run in runs for command in (b"ET BT", *run.commands)]
        self._extract(commands, visitor_operand_before=begin, visitor_text=add)
        return [Word(text.strip(), run.start) for text, run in zip(texts[1:], runs, strict=False)]

    def _move(self, operator: bytes, operands: list[bytes]) -> None:
        if operator == b"BT":
            self.axes, self.line = (1, 1j), 0
        elif operator == b"Tm":
            a, b, c, d, e, f = map(float, operands[-6:])
            self.axes, self.line = (complex(a, b), complex(c, d)), complex(e, f)
        elif operator in (b"Td", b"TD"):
            x, y = map(float, operands[-2:])
            self.line += x * self.axes[0] + y * self.axes[1]
            self.leading = -y if operator == b"TD" else self.leading
        elif operator in (b"T*", b"'", b'"'):
            self.line -= self.leading * self.axes[1]
        else:
            self.leading = float(operands[-1]) if operator == b"TL" else self.leading
            return
        self.cursor = self.line

    def _show(self, operands: list[bytes], font: bytes, placed: Callable[[Any], Any]) -> None:
        em = float(font.split()[-2]) * self.axes[0]
        for operand in operands:
            if operand[:1] in b"(<":
                # A glyph has two or four hexadecimal digits.
                n_glyphs = (len(operand) - 2) / (3 if operand[:1] == b"<" else 1)
                start = placed(self.cursor)
                self.cursor += n_glyphs * _GLYPH_EM * em
                end = placed(self.cursor)
                self._add(
                    _Phrase([font, operand + b" Tj"], start, end, placed(em) - placed(0j), n_glyphs)
                )
            elif operand not in b"[]":
                self.cursor -= float(operand) / 1000 * em

    def _add(self, run: _Phrase) -> None:
        """Some programs place every glyph on its own."""
        last = self.runs[-1] if self.runs else None
        if last and last.em:
            gap = (run.start - last.end) / last.em
            if abs(gap.imag) < 0.5 and -1 - last.n_glyphs / 3 < gap.real < _WIDE_GAP_EM:
                last.commands += run.commands
                last.end = run.end
                last.n_glyphs += run.n_glyphs
                return
        self.runs.append(run)

    def _extract(self, commands: list[bytes], **visitors: Any) -> str:
        if not commands or "/Font" not in self.resources:
            return ""
        stream = DecodedStreamObject()
        stream.set_data(b"\n".join([b"BT", *commands, b"ET"]))
        page = PageObject()
        page[NameObject("/Contents")] = stream
        page[NameObject("/Resources")] = self.resources
        with suppress(PyPdfError, LookupError, ValueError, TypeError, AttributeError):
            return page.extract_text(**visitors) + "\n"
        return ""
