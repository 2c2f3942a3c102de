"""A state diagram as TikZ, which needs no library beyond the package itself."""

from qsym._plots.layout import LOOP_REACH, LOOP_SPREAD, Arrow, Diagram

_WIDEST, _TALLEST = 12.0, 18.0
"""In centimetres, the text of an article's page. A larger diagram is scaled down to it."""


def tikz(diagram: Diagram) -> str:
    low, high = diagram.corners
    scale = min(0.97 * _WIDEST / (high - low).real, _TALLEST / (high - low).imag)
    options = ["->, >=stealth, semithick", *[f"scale={scale:.2f}, transform shape"] * (scale < 1)]
    circle = f"circle, inner sep=0pt, minimum size={2 * diagram.radius:.2f}cm"
    lines = [
        rf"\begin{{tikzpicture}}[{', '.join(options)},",
        f"    dots/.style={{{circle}}},",
        "    state/.style={dots, draw}, rate/.style={inner sep=0pt}]",
    ]
    for place, (label, centre) in enumerate(diagram.nodes):
        style, text = ("state", label.latex) if label else ("dots", r"\cdots")
        lines.append(rf"  \node[{style}] (s{place}) at ({_pair(centre)}) {{${text}$}};")
    ordered = sorted(diagram.arrows, key=lambda each: (each.source, each.target))
    lines += [f"  {_arrow(each, diagram.radius)}" for each in ordered]
    return "\n".join([*lines, r"\end{tikzpicture}", ""])


def _pair(point: complex) -> str:
    return f"{round(point.real, 2) + 0:g},{round(point.imag, 2) + 0:g}"


def _arrow(arrow: Arrow, radius: float) -> str:
    shift = _pair(arrow.label_centre - arrow.at(arrow.place))
    label = f"node[rate, pos={arrow.place:g}, shift={{({shift})}}] {{${arrow.label.latex}$}}"
    if arrow.source == arrow.target:
        out, back = (f"+({arrow.bend + way * LOOP_SPREAD:g}:{radius + LOOP_REACH:.2f})" for way in (1, -1))
        path = f".. controls {out} and {back} .."
    else:
        path = f"to[bend {'left' if arrow.bend > 0 else 'right'}={abs(arrow.bend):g}]" if arrow.bend else "to"
    return rf"\draw (s{arrow.source}) {path} {label} (s{arrow.target});"
