"""Lay steps out as LaTeX, Markdown or terminal text."""

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import sympy
from sympy import Basic

from qsym._derivation.printing import latex_pieces, to_latex, to_text
from qsym._derivation.steps import Step, displayed, prose_parts
from qsym._derivation.width import PAGE, latex_width, width
from qsym._display import latex_text

_RUN_ON = 22.0
"""Equalities share a line, x = y = z, only while it stays this short."""
_COLUMNS = 100
_SIGNS = {
    "==": ("=", "="),
    "!=": (r"\ne", "≠"),
    "<": ("<", "<"),
    "<=": (r"\le", "≤"),
    ">": (">", ">"),
    ">=": (r"\ge", "≥"),
}


@dataclass(frozen=True)
class Move:
    """The steps that share one reason and one number."""

    number: int
    steps: tuple[Step, ...]


def moves(steps: Sequence[Step]) -> list[Move]:
    grouped = groupby(steps, key=lambda line: (line.topic, line.reason))
    return [Move(number, tuple(lines)) for number, (_, lines) in enumerate(grouped, 1)]


@dataclass
class _Line:
    left: Basic | None
    """None when the line carries on from the one above."""
    sign: str
    sides: list[Basic]
    where: Basic


def _lines(steps: Sequence[Step]) -> list[_Line]:
    lines: list[_Line] = []
    subject = None
    for line in steps:
        relation = displayed(line)
        carries_on = relation.rel_op == "==" and subject == (relation.lhs, line.where, "==")
        subject = (relation.lhs, line.where, relation.rel_op)
        if not carries_on:
            lines.append(_Line(relation.lhs, relation.rel_op, [relation.rhs], line.where))
            continue
        last = lines[-1]
        if sum(width(side) + 1.4 for side in (relation.lhs, *last.sides, relation.rhs)) <= _RUN_ON:
            last.sides.append(relation.rhs)
        else:
            lines.append(_Line(None, "==", [relation.rhs], last.where))
            last.where = sympy.true
    return lines


def _rows(steps: Sequence[Step]) -> Iterator[tuple[str, str, str]]:
    """The left side, right side and condition of each typeset row."""
    indent = 0.0
    for line in _lines(steps):
        left = "" if line.left is None else to_latex(line.left)
        indent = latex_width(left) if left else indent
        first, *pieces = latex_pieces(line.sides[0])
        row = f"{_SIGNS[line.sign][0]} {first}"
        for piece in pieces + [f" = {to_latex(side)}" for side in line.sides[1:]]:
            if indent + latex_width(row + piece) > PAGE:
                yield left, row, ""
                left, row = "", r"\qquad {}"
            row += piece
        condition = "" if line.where == sympy.true else rf"\text{{for }} {to_latex(line.where)}"
        if condition and indent + latex_width(row + condition) + 2 > PAGE:
            yield left, row, ""
            yield "", rf"\qquad {condition}", ""
        else:
            yield left, row, condition


def displays(steps: Sequence[Step]) -> list[str]:
    """Aligned blocks, as few as fit the page."""

    def fits(rows: list[tuple[str, str, str]]) -> bool:
        left, right, condition = (max(map(latex_width, column)) for column in zip(*rows, strict=True))
        return left + right + (condition + 2 if condition else 0) <= PAGE

    blocks: list[list[tuple[str, str, str]]] = []
    for row in _rows(steps):
        if blocks and (fits([*blocks[-1], row]) or not row[0]):
            blocks[-1].append(row)
        else:
            blocks.append([row])
    return [_aligned(block, in_column=fits(block)) for block in blocks]


def _aligned(rows: list[tuple[str, str, str]], *, in_column: bool) -> str:
    if len(rows) == 1:
        left, right, condition = rows[0]
        return f"{left} {right}" + (rf" \qquad {condition}" if condition else "")
    gap = r" &\quad& " if in_column else r" \qquad "
    body = " \\\\\n".join(
        f"{left} &{right}" + (gap + condition if condition else "") for left, right, condition in rows
    )
    return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"


def _typeset(prose: str, escape: Callable[[str], str]) -> str:
    return "".join(
        escape(part) if isinstance(part, str) else f"${_inline(part)}$" for part in prose_parts(prose)
    )


def _inline(expression: Basic) -> str:
    return re.sub(r"\\frac\{(\\?\w+)\}\{(\\?\w+)\}(?! *[\w\\(])", r"\1/\2", to_latex(expression))


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_$<>\[\]])", r"\\\1", text)


def markdown_prose(prose: str) -> str:
    return _typeset(prose, _markdown_text)


def _notes(move: Move) -> list[str]:
    return list(dict.fromkeys(line.note for line in move.steps if line.note))


def as_latex(title: str, numbered: Sequence[Move]) -> str:
    paragraphs = [rf"\noindent\textbf{{\large {_typeset(title, latex_text)}}}\nopagebreak"] if title else []
    for move in numbered:
        heading = rf"\medskip\noindent\textbf{{{move.number}. {_typeset(move.steps[0].reason, latex_text)}}}"
        prose = " ".join([heading, *(_typeset(note, latex_text) for note in _notes(move))])
        paragraphs.append("\n".join([prose, *(f"\\[\n{block}\n\\]" for block in displays(move.steps))]))
    return "\n\n".join(paragraphs) + "\n"


def as_markdown(title: str, numbered: Sequence[Move]) -> str:
    paragraphs = [f"**{markdown_prose(title)}**"] if title else []
    for move in numbered:
        heading = f"**{move.number}. {markdown_prose(move.steps[0].reason)}**"
        paragraphs.append(" ".join([heading, *map(markdown_prose, _notes(move))]))
        paragraphs += [f"$$\n{block}\n$$" for block in displays(move.steps)]
    return "\n\n".join(paragraphs) + "\n"


def as_text(title: str, numbered: Sequence[Move]) -> str:
    paragraphs = [str(title)] if title else []
    for move in numbered:
        prose = " ".join([f"{move.number}. {move.steps[0].reason}", *_notes(move)])
        rows = textwrap.wrap(prose, _COLUMNS, subsequent_indent="   ")
        left = ""
        for line in _lines(move.steps):
            left = " " * len(left) if line.left is None else to_text(line.left)
            row = f"{left} {_SIGNS[line.sign][1]} " + " = ".join(map(to_text, line.sides))
            row += "" if line.where == sympy.true else f"   for {to_text(line.where)}"
            rows += textwrap.wrap(
                row,
                _COLUMNS,
                initial_indent=" " * 6,
                subsequent_indent=" " * (len(left) + 11),
                break_long_words=False,
            )
        paragraphs.append("\n".join(rows))
    return "\n\n".join(paragraphs)
