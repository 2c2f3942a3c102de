"""A state diagram, drawn with Matplotlib."""

import re

from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from qsym._plots.layout import Diagram
from qsym._plots.style import BLUE, VERMILION, axes, draw_circle

_INCHES = 0.55
"""For each centimetre of the layout, if that fits. Its 10-point type then comes out at 14 points."""
_WIDEST, _TALLEST = 11.0, 11.0


def draw(diagram: Diagram, ax: Axes | None) -> Axes:
    """Arrows to later states are blue, and those to earlier states are red."""
    low, high = diagram.corners
    span = high - low
    inches = min(_INCHES, _WIDEST / span.real, _TALLEST / span.imag)
    ax = axes(ax, size=(inches * span.real + 0.1, inches * span.imag + 0.1))
    ax.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    ax.set_axis_off()
    if (engine := ax.figure.get_layout_engine()) is not None:
        engine.execute(ax.figure)  # type: ignore[arg-type]
    size = min(16, 25.4 * min(ax.bbox.width / span.real, ax.bbox.height / span.imag) / ax.figure.dpi)

    def write(point: complex, latex: str) -> None:
        text = f"${latex}$"
        if re.search(r"\\text\{[^}]*[\\$]", latex):
            # Matplotlib knows few of LaTeX's escapes, so a label that needs one is set as plain text.
            text = re.sub(r"\\text\w*|[\\{}$]", "", latex)
        ax.text(point.real, point.imag, text, fontsize=size, ha="center", va="center", math_fontfamily="cm")

    for label, centre in diagram.nodes:
        if label:
            draw_circle(ax, (centre.real, centre.imag), diagram.radius)
        write(centre, label.latex if label else r"\cdots")
    for arrow in sorted(diagram.arrows, key=lambda x: (min(x.source, x.target), not x.forward)):
        path = Path([(each.real, each.imag) for each in arrow.curve], [Path.MOVETO, *[Path.CURVE4] * 3])
        colour = BLUE if arrow.forward else VERMILION
        ax.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=size, color=colour))
        write(arrow.label_centre, arrow.label.latex)
    return ax
