"""Lay out equations and prose as LaTeX, Markdown or terminal text."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

import sympy
from sympy import Basic
from sympy.core.evalf import prec_to_dps

from qsym._algebra.letters import Listed, Subscripted
from qsym._base.tables import latex_text
from qsym._derivation.printing import latex_pieces, to_inline_latex, to_latex, to_text
from qsym._derivation.printing.latex import Latex
from qsym._derivation.printing.lettering import Lettering, printed_in
from qsym._derivation.printing.text import Text
from qsym._derivation.printing.textbook import Row
from qsym._derivation.printing.width import PAGE, latex_width, width
from qsym._derivation.steps import Prose, Step, displayed, prose_parts

_RUN_ON = 22.0
"""Equalities share a line, x = y = z, only while it stays this short."""
COLUMNS = 100
_LATEX_SIGNS = {**Latex.relations, "~": r"\approx", ",": r",\qquad"}
_TEXT_SIGNS = {**Text.relations, "~": "≈", ",": ",  "}


@dataclass
class _Line:
    left: Basic | None
    """None when the line carries on from the one above."""
    sides: list[tuple[str, Basic]]
    """Each with the sign before it. After a comma comes a whole further equation."""
    where: Basic


def _sign(relation: Basic) -> str:
    rounded = any(prec_to_dps(each._prec) < 15 for each in relation.rhs.atoms(sympy.Float))
    return "~" if rounded and relation.rel_op == "==" else str(relation.rel_op)


def _names_its_case(steps: Sequence[Step]) -> bool:
    """Whether the reason already says the one condition of these steps, as in "At ρ = 1" or "Put in ..."."""
    said = {part.lhs for part in prose_parts(steps[0].reason) if isinstance(part, sympy.Eq)}
    conditions = {part for line in steps for part in sympy.And.make_args(line.where)}
    return all(isinstance(part, sympy.Eq) and part.lhs in said for part in conditions)


def _is_entry(relation: Basic) -> bool:
    """Whether this gives a short value, such as λ_0 = 3 or L = 4, several of which may share a line."""
    value = relation.rhs
    return isinstance(relation, sympy.Eq) and not value.free_symbols and not value.has(Subscripted, sympy.Sum)


def _continues(before: Basic, relation: Basic) -> bool:
    """Whether this is the next side of the same equality."""
    return before.lhs == relation.lhs and relation.rel_op == before.rel_op == "=="


def _may_share(line: _Line, before: Basic, relation: Basic) -> bool:
    """Whether an entry may go on the line that ends with `before`. Births and deaths are kept apart."""
    holds_entries = line.left is not None and not line.sides[0][1].free_symbols and _is_entry(before)
    kinds = {type(each.lhs) for each in (before, relation) if isinstance(each.lhs, Subscripted)}
    return holds_entries and _is_entry(relation) and len(kinds) < 2


def _lines(steps: Sequence[Step]) -> list[_Line]:
    lines: list[_Line] = []
    named_case = bool(steps) and _names_its_case(steps)
    before: Basic = None
    used = 0.0
    for line in steps:
        relation, where = displayed(line), sympy.true if named_case else line.where
        if isinstance(relation.rhs, Listed) and line._case is not None:
            relation = sympy.Eq(relation.lhs, Row(*relation.rhs.args[1]), evaluate=False)
        sign, same_case = _sign(relation), bool(lines) and lines[-1].where == where
        if same_case and _continues(before, relation):
            used += width(relation.rhs) + 1.4
            shared = [place for place, (mark, _) in enumerate(lines[-1].sides) if mark == ","]
            if shared:
                # A chain of equalities gets a line of its own, where it can run on under its own left side.
                (_, left), *sides = lines[-1].sides[shared[-1] :]
                del lines[-1].sides[shared[-1] :]
                lines.append(_Line(left, sides, where))
                used = width(before) + width(relation.rhs) + 1.4
            if used <= _RUN_ON and len(to_text(before) + to_text(relation.rhs)) < COLUMNS - 20:
                lines[-1].sides.append((sign, relation.rhs))
            else:
                lines[-1].where = sympy.true
                lines.append(_Line(None, [(sign, relation.rhs)], where))
                used = width(relation)
        elif (
            same_case
            and where == sympy.true
            and _may_share(lines[-1], before, relation)
            and (used := used + width(relation) + 1.5) <= _RUN_ON
        ):
            lines[-1].sides += [(",", relation.lhs), (sign, relation.rhs)]
        else:
            lines.append(_Line(relation.lhs, [(sign, relation.rhs)], where))
            used = width(relation)
        before = relation
    return lines


def _rows(steps: Sequence[Step]) -> Iterator[tuple[str, str, str]]:
    """The left side, right side and condition of each typeset row."""
    indent = 0.0
    for line in _lines(steps):
        left = "" if line.left is None else to_latex(line.left)
        indent = latex_width(left) if left else indent
        (sign, side), *further = line.sides
        first, *pieces = latex_pieces(side) if indent + width(side) + 1.4 > PAGE else [to_latex(side)]
        row = f"{_LATEX_SIGNS[sign]} {first}"
        for piece in pieces + [f" {_LATEX_SIGNS[sign]} {to_latex(side)}" for sign, side in further]:
            if indent + latex_width(row + piece) > PAGE:
                yield left, row, ""
                left, row = "", r"\qquad {}" if indent < PAGE / 2.5 else r"\quad {}"
            row += piece
        condition = "" if line.where == sympy.true else rf"\text{{for }} {to_latex(line.where)}"
        if condition and indent + latex_width(row + condition) + 2 > PAGE:
            yield left, row, ""
            yield "", rf"\qquad {condition}", ""
        else:
            yield left, row, condition


def _displays(steps: Sequence[Step]) -> list[str]:
    """Aligned blocks, as few as fit the page."""

    def fits(rows: list[tuple[str, str, str]]) -> bool:
        left, right, condition = (max(map(latex_width, column)) for column in zip(*rows, strict=True))
        return left + right + (condition + 2 if condition else 0) <= PAGE

    blocks: list[list[tuple[str, str, str]]] = []
    with _letters_of(steps):
        rows = list(_rows(steps))
    for row in rows:
        if blocks and (fits([*blocks[-1], row]) or not row[0]):
            blocks[-1].append(row)
        else:
            blocks.append([row])
    return [_aligned(block, in_column=fits(block)) for block in blocks]


def latex_displays(steps: Sequence[Step]) -> list[str]:
    return [f"\\[\n{block}\n\\]" for block in _displays(steps)]


def markdown_displays(steps: Sequence[Step]) -> list[str]:
    return [f"$$\n{block}\n$$" for block in _displays(steps)]


def _aligned(rows: list[tuple[str, str, str]], *, in_column: bool) -> str:
    if len(rows) == 1:
        left, right, condition = rows[0]
        return f"{left} {right}" + (rf" \qquad {condition}" if condition else "")
    gap = r" &\quad& " if in_column else r" \qquad "
    tall = any(r"\frac" in left + right for left, right, _ in rows)
    body = (" \\\\[1ex]\n" if tall else " \\\\\n").join(
        f"{left} &{right}" + (gap + condition if condition else "") for left, right, condition in rows
    )
    return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"


def _letters_of(steps: Sequence[Step]) -> AbstractContextManager[None]:
    return printed_in(steps[0]._lettering if steps else Lettering())


def _typeset(prose: str, escape: Callable[[str], str]) -> str:
    with printed_in(prose._lettering if isinstance(prose, Prose) else Lettering()):
        parts = prose_parts(prose)
        return "".join(
            escape(part) if isinstance(part, str) else f"${to_inline_latex(part)}$" for part in parts
        )


def markdown_prose(prose: str) -> str:
    return _typeset(prose, lambda text: re.sub(r"([\\`*_$<>\[\]])", r"\\\1", text))


def latex_prose(prose: str) -> str:
    return _typeset(prose, latex_text)


def text_rows(steps: Sequence[Step], indent: int) -> list[str]:
    with _letters_of(steps):
        return _text_rows(steps, indent)


def _text_rows(steps: Sequence[Step], indent: int) -> list[str]:
    rows, left = [], ""
    for line in _lines(steps):
        left = " " * len(left) if line.left is None else to_text(line.left)
        row = left + "".join(
            (" " * (sign != ",")) + f"{_TEXT_SIGNS[sign]} {to_text(side)}" for sign, side in line.sides
        )
        row += "" if line.where == sympy.true else f"   for {to_text(line.where)}"
        rows += _wrapped(" " * indent + row, indent + min(len(left), COLUMNS // 4) + 5)
    return rows


def _wrapped(row: str, indent: int) -> list[str]:
    """Break a long line before the sign that lies least deep in brackets, and between terms if it can be."""
    signs = (match.start() for match in re.finditer(r" [+−·=] |   for ", row))
    # A range is kept whole.
    breaks = [at for at in signs if indent + 20 < at <= COLUMNS and "   for " not in row[:at]]
    if len(row) <= COLUMNS or not breaks:
        return [row]

    def cost(at: int) -> tuple[int, int]:
        return row.count("(", 0, at) - row.count(")", 0, at), {"=": -1, "·": 1}.get(row[at + 1], 0)

    place = min(reversed(breaks), key=cost)
    return [row[:place], *_wrapped(" " * indent + row[place:].lstrip(), indent)]
