"""The measures of M/G/1: the usual ones, and four of its own."""

from qsym._algebra.letters import named
from qsym._algebra.measures import MEASURES, Measure, by_name

MG1_MEASURES = MEASURES | by_name(
    Measure(
        "Wq_given_wait", named("W_delayed", r"W_{\mathrm{delayed}}"), "mean wait of those who wait", "time"
    ),
    Measure(
        "var_Wq",
        named("Var(T_q)", r"\operatorname{Var}(T_q)"),
        "variance of the time waiting",
        "squared time",
    ),
    Measure(
        "var_W", named("Var(T)", r"\operatorname{Var}(T)"), "variance of the time present", "squared time"
    ),
    Measure("mean_busy_period", named("E[B]", "E[B]"), "mean length of a busy period", "time"),
)

MOMENTS_NEEDED = {
    **dict.fromkeys(("L", "Lq", "W", "Wq", "Wq_given_wait"), 2),
    **dict.fromkeys(("var_N", "var_Wq", "var_W"), 3),
}
"""The highest moment of the service time that a measure needs, if it is not the mean."""

ONLY_IN_ORDER = ("var_Wq", "var_W")
"""The measures that depend on the order of service."""
