"""Arrange a whole text as rows: formulas or chains of equations, each with its range."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

import sympy
from sympy import Basic, Expr

from qsym._algebra.letters import Subscripted
from qsym._parsing.builder import Builder
from qsym._parsing.layout import by_cases, joined, unevaluated
from qsym._parsing.syntax import Node
from qsym._parsing.tokens import INEQUALITIES
from qsym.symbols import n


@dataclass(frozen=True)
class Row:
    sides: tuple[Expr, ...]
    """One formula, or several that were joined by equals signs."""
    where: Basic = sympy.true
    rounding: Mapping[int, Decimal] = field(default_factory=dict)
    """The decimal that was typed, for each side that is one and follows ≈."""

    @property
    def formula(self) -> Expr:
        """The last side, which is undefined outside the range."""
        return self.sides[-1] if self.where == sympy.true else by_cases([(self.sides[-1], self.where)])


@dataclass(frozen=True)
class Reading:
    """One way to read a text, in the shape in which it was typed."""

    rows: tuple[Row, ...]
    asides: tuple[Row, ...] = ()
    """What the text claims by the way, as ``where p0 = 1 - rho`` does."""
    remarks: tuple[str, ...] = ()
    """A sentence for each place where the text could have meant something else."""
    conventions: Mapping[str, Expr] = field(default_factory=dict)
    """The meaning that was taken for each name that has several."""
    defined: Mapping[str, Expr] = field(default_factory=dict)
    """The names that the text defines, by key."""

    @property
    def sides(self) -> tuple[Expr, ...]:
        """The formulas of the first row, without a label such as ``Lq =``."""
        *others, _ = self.rows[0].sides
        labelled = bool(others) and (others[0].is_Symbol or isinstance(others[0], Subscripted))
        return (*others[labelled:], self.rows[0].formula)


def _items(node: Node) -> Iterator[tuple[Node, Node | None]]:
    """Each item of the text, with the condition that a word such as ``for`` attaches to it."""
    wrapped = node.kind == "group" and node.signs[0] in "{(" and node.parts[0].kind == "relation"
    if node.kind == "start" or wrapped:
        for part in node.parts:
            yield from _items(part)
    elif node.kind in ("branch", "choice"):
        *others, (last, _) = _items(node.parts[0])
        yield from others
        yield last, node.parts[1] if node.parts[1:] else None
        yield from _items(node.parts[2]) if node.kind == "choice" else ()
    elif node.kind == "both" and all(set(part.signs[1:-1]) == {"="} for part in node.parts):
        yield from ((part, None) for part in node.parts)
    else:
        yield node, None


def _is_range(builder: Builder, node: Node, *, first: bool) -> bool:
    """Whether an item restricts its neighbour, as ``n >= 1`` and ``rho = 1`` do, and is no claim itself."""
    if node.kind != "relation":
        return node.kind in ("span", "both", "either")
    if node.signs[1] in INEQUALITIES or (node.signs[-2] in INEQUALITIES and not first):
        return True
    if node.parts[0].kind != "name" or len(node.parts) > 2:
        return False
    key, meanings = node.parts[0].signs[0], builder.vocabulary.meanings
    is_state = "n" in meanings and builder.bound.get(key, builder.vocabulary.by_key.get(key)) == meanings["n"]
    return is_state or (not first and key in builder.vocabulary.parameters)


def _row(builder: Builder, node: Node, ranges: list[Basic]) -> Row:
    parts, signs = (node.parts, node.signs) if node.kind == "relation" else ((node,), ("", ""))
    if signs[-2] in INEQUALITIES and len(parts) > 2:
        # As in rho = lam/mu < 1.
        ranges = [*ranges, builder.condition(replace(node, parts=parts[-2:], signs=("", *signs[-2:])))]
        parts, signs = parts[:-1], signs[:-1]
    if not set(signs[1:-1]) <= {"=", "≈"}:
        raise builder.error(node, "expected a formula or an equation here, not a condition.")
    rounding = {
        place: Decimal(part.signs[0].replace(",", "."))
        for place, part in enumerate(parts)
        if signs[place] == "≈"
        and part.kind == "number"
        and part.signs[0].replace(",", "", 1).replace(".", "").isdigit()
    }
    return Row(tuple(map(builder.value, parts)), _all(ranges), rounding)


def _lists_states(condition: Basic) -> bool:
    """Whether a condition is the start of a list such as ``n = 1, 2, 3``."""
    if isinstance(condition, sympy.Or):
        return _lists_states(condition.args[0])
    return isinstance(condition, sympy.Eq) and condition.lhs == n


def _all(conditions: list[Basic]) -> Basic:
    return joined(sympy.And, [each for each in conditions if each != sympy.true] or [sympy.true])


def rows(builder: Builder, tree: Node) -> tuple[Row, ...]:
    items = list(_items(tree))
    claims: list[tuple[Node, list[Basic]]] = []
    leading: list[Basic] = []
    ranges_lead = False
    for place, (node, condition) in enumerate(items):
        more = [builder.condition(condition)] if condition else []
        latest = leading or (claims[-1][1] if claims else [])
        # A number with a condition or "otherwise" after it is a case, and no further state.
        is_case = bool(more) or "otherwise" in builder.text[node.end :] or "else" in builder.text
        if node.kind == "number" and not is_case and latest and _lists_states(latest[-1]):
            latest[-1] = unevaluated(sympy.Or, latest[-1], unevaluated(sympy.Eq, n, builder.value(node)))
        elif len(items) > 1 and _is_range(builder, node, first=not place):
            ranges_lead |= not place
            (leading if ranges_lead else claims[-1][1]).extend([builder.condition(node), *more])
        else:
            claims.append((node, [*leading, *more]))
            leading = []
    if leading:
        raise builder.error(tree, "expected a formula or an equation here, not a condition.")
    found: list[Row] = []
    cases: list[tuple[Expr, Basic]] = []
    for node, ranges in claims:
        row = _row(builder, node, ranges)
        if found and len(row.sides) == 1:
            # A further case of the row before.
            if cases[-1][1] == sympy.true:
                raise builder.error(
                    tree, "expected one formula here, not a list. Give each case a condition."
                )
            cases.append((row.sides[0], row.where))
            found[-1] = Row((*found[-1].sides[:-1], by_cases(cases)))
        else:
            found.append(row)
            cases = [(row.sides[-1], row.where)]
    return tuple(found)
