"""The letters typed in a notation, and a course's own: as keywords, in answers and in print."""

import math
import pickle
import re
from fractions import Fraction

import pytest
import sympy
from chains import summed_queue

import qsym
from qsym import queue
from qsym._cli import main
from qsym.symbols import K, N, c, lam, mu


def has_letter(text, letter):
    """Whether a letter stands alone in the mathematics of a derivation's Markdown."""
    mathematics = " ".join(text.replace("$$", "$").split("$")[1::2]).replace(r"\lambda_{\mathrm{eff}}", "")
    mathematics = re.sub(r"\\(text|mathrm|operatorname|begin|end)\{[^}]*\}", "", mathematics)
    return letter in re.findall(r"\\[A-Za-z]+|[A-Za-z]", mathematics)


@pytest.mark.parametrize(
    ("notation", "values", "counts"),
    [
        ("M/M/s/N", {"s": 2, "N": 5}, (2, 5)),
        ("M/M/s/N", {"c": 2, "K": 5}, (2, 5)),
        ("M/M/m/m", {"m": 3}, (3, 3)),
        ("M/M/1/c", {"c": 4}, (1, 4)),
        ("m/m/1/k", {"k": 4}, (1, 4)),
        ("M/M/1/K/K", {"K": 4}, (1, 4, 4)),
        ("M/M/m/K/M", {"m": 2, "K": 3, "M": 6}, (2, 3, 6)),
        ("M/M/c/N/K", {"c": 1, "N": 3, "K": 5}, (1, 3, 5)),
        ("M/M/s/N/K", {"s": 2, "N": 3, "K": 5}, (2, 3, 5)),
        ("M/M/s/N/K", {"c": 2, "N": 3, "K": 5}, (2, 3, 5)),
        ("M/M/2/N/M", {"N": 3, "M": 5}, (2, 3, 5)),
        ("M/G/s/s", {"s": 3}, (3, 3)),
    ],
)
def test_typed_letters_are_keywords(notation, values, counts):
    expected = summed_queue(Fraction(1), Fraction(2), *counts)[1]["L"]
    model = queue(notation)
    assert queue(notation, lam=1, mu=2, **values).L == model.subs(lam=1, mu=2, **values).L == expected
    assert model.evaluate(lam=1, mu=2, **values)["L"] == pytest.approx(float(expected))
    assert model.lambdify("L")(lam=1, mu=2, **values) == pytest.approx(float(expected))


def test_the_room_and_the_population_are_not_swapped():
    model = queue("M/M/c/N/K")
    assert model.subs(lam=1, mu=2, c=1, N=3, K=5).L == Fraction(35, 16)
    assert model.L.subs({lam: 1, mu: 2, c: 1, N: 3, K: 5}).doit() == Fraction(35, 16)
    assert (model.name, model.subs(N=math.inf).name) == ("M/M/c/N/K", "M/M/c/∞/K")
    assert model.derive("p_block").verify()


def test_plain_formulas_keep_qsyms_symbols():
    assert queue("M/M/s/N") == queue("M/M/c/K")
    assert queue("M/M/s/N").L.free_symbols == {lam, mu, c, K}
    assert queue("M/M/s").smallest("s", at_most={"p_wait": 0.2}, lam=30, mu=1) == 37
    with pytest.raises(qsym.QsymError, match="given twice"):
        queue("M/M/s", s=2, c=3)


def test_typed_letters_are_printed_and_read():
    model = queue("M/M/s/N")
    text = model.derive().markdown()
    assert model.name == "M/M/s/N"
    assert [has_letter(text, each) for each in "sNcK"] == [True, True, False, False]
    assert "s μ" in repr(model.balance_equations()).replace("sμ", "s μ")
    verdict = queue("M/M/s").check("Lq", r"\frac{P_0(\lambda/\mu)^s\rho}{s!(1-\rho)^2}")
    assert verdict
    assert "s!" in repr(verdict)
    assert queue("M/M/1/c").check("p0", "(1-rho)/(1-rho^(c+1))")
    assert "s = " in repr(queue("M/M/s").check("L", "Lq").counterexample)


COURSE = {"c": "m", "a": "r", "pi": "p", "L": "L_s", "rho": "u", "n": "k", "lam": "alpha", "W": "E[T]"}


def test_a_courses_letters_are_printed_and_read_back():
    ours = queue("M/M/c").with_letters(**COURSE)
    assert ours.latex("Lq") == r"L_q = p_{0} \, \frac{r^{m} u}{m! \, (1 - u)^{2}}"
    for topic in (None, "waiting_time", "heavy_traffic"):
        text = ours.derive(topic).markdown()
        assert not any(has_letter(text, each) for each in ("c", "a", "n", r"\pi", r"\rho", r"\lambda")), topic
    for measure in ("pi", *ours.measures):
        assert ours.check(measure, ours.latex(measure)), measure
    assert ours.check("W", "L_s/alpha")
    assert not ours.check("Lq", "p_0 r^m u/(m! (1-u))")
    assert ours.derive("W").verify()
    assert ours.subs(m=2, alpha=1, mu=1).Wq == Fraction(1, 3)
    assert pickle.loads(pickle.dumps(ours)).latex("L") == ours.latex("L")
    assert "m" not in queue("M/M/c").latex("Lq").replace(r"\mu", "")


def test_a_derivations_own_letter_gives_way():
    ours = queue("M/M/j")
    line = repr(ours.derive("Lq").part("Lq"))
    assert "Σ_{h=0}" in line
    assert "Σ_{j" not in line
    assert "E[e^(−ξT_q)]" in repr(queue("M/M/s").derive("waiting_time"))


def test_other_families_take_letters():
    assert r"\nu" in queue("M/D/1").with_letters(mu="nu").subs(lam=1).latex("Wq")
    network = qsym.OpenNetwork([lam, 0], [4, 2], [[0, 1], [0, 0]]).with_letters(rho="u", L="N")
    node = network.nodes[1]
    assert node.latex("L") == r"N_{2} = \frac{u_{2}}{1 - u_{2}}"
    assert node.check("L", "u_2/(1 - u_2)")


@pytest.mark.parametrize(
    ("letters", "cause"),
    [
        ({"c": "m", "K": "m"}, "c and K would both be written m"),
        ({"a": "rho"}, "a and rho would both be written ρ"),
        ({"Wq": "W"}, "W and Wq would both be written W"),
        ({"c": "K", "K": "c"}, "keyword of another parameter"),
        ({"serv": "m"}, "Unknown letter 'serv'"),
        ({"c": r"\input{x}"}, "must be a name"),
        ({"pi": "P_n"}, "one letter"),
        ({"c": 3}, "must be text"),
    ],
)
def test_bad_letters(letters, cause):
    with pytest.raises(qsym.QsymError, match=re.escape(cause)):
        queue("M/M/c/K").with_letters(**letters)


def test_a_letter_is_forgotten_with_its_parameter():
    s = sympy.Symbol("s")
    assert queue("M/M/s").subs(s=2 * s).subs(s=1, lam=1, mu=1).Wq == Fraction(1, 3)


def test_the_command_line(capsys):
    def run(command):
        with pytest.raises(SystemExit, match="0"):
            main(command.split())
        return capsys.readouterr().out

    assert '"Wq": 0.3333' in run("eval M/M/s --lam 1 --mu 1 -s 2 --json")
    assert "p_0" in run("derive M/M/c Lq --letters c=m,pi=p --lam 1 --mu 1 -m 2")
    assert "Correct" in run("check M/M/c Lq p0*r^m*rho/(m!(1-rho)^2) --letters c=m,a=r")
