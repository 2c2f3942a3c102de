"""The measures that models share: their keywords, meanings and textbook symbols."""

from sympy import Expr

from qsym._algebra.letters import named, pi

MEANINGS = {
    "p0": "share of time empty",
    "L": "mean number present",
    "Lq": "mean number waiting",
    "W": "mean time present",
    "Wq": "mean time waiting",
    "var_N": "variance of the number present",
    "lam_eff": "rate of admissions",
    "throughput": "rate of completed services",
    "utilization": "share of the servers busy",
    "p_wait": "share of admitted who wait",
    "p_block": "share of attempts turned away",
    "p_abandon": "share of admitted who give up",
}

SYMBOLS: dict[str, Expr] = {
    "p0": pi(0),
    "L": named("L", "L"),
    "Lq": named("L_q", "L_q"),
    "W": named("W", "W"),
    "Wq": named("W_q", "W_q"),
    "var_N": named("Var(n)", r"\operatorname{Var}(n)"),
    "lam_eff": named("λ_eff", r"\lambda_{\mathrm{eff}}"),
    "throughput": named("X", "X"),
    "utilization": named("U", "U"),
    "p_wait": named("p_wait", r"p_{\mathrm{wait}}"),
    "p_block": named("p_block", r"p_{\mathrm{block}}"),
    "p_abandon": named("p_abandon", r"p_{\mathrm{abandon}}"),
}

SECOND_MOMENT = named("E[n²]", "E[n^2]")
OFFERED_LOAD = named("a", "a", positive=True)
LOAD = named("ρ", r"\rho", positive=True)
