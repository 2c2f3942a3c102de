# Set-up: the style of the figures, and a way to show a table.
import matplotlib.pyplot as plt
from IPython.display import Markdown
from matplotlib_inline.backend_inline import set_matplotlib_formats

plt.switch_backend("module://matplotlib_inline.backend_inline")
set_matplotlib_formats("retina")
plt.rcParams.update(
    {
        "figure.figsize": (6, 3.4),
        "figure.dpi": 100,
        "figure.constrained_layout.use": True,
        "font.size": 11,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": plt.cycler(
            color=["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#555555"]
        ),
        "lines.linewidth": 2,
        "legend.frameon": False,
    }
)


def table(header, rows):
    """A table whose cells are Markdown, with floats to four significant digits."""
    lines = [header, [":--"] + ["--:"] * (len(header) - 1), *rows]
    cells = [[f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines]
    return Markdown("\n".join(f"| {' | '.join(line)} |" for line in cells))
