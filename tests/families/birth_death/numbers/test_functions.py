"""What `lambdify` and `evaluate` take and give."""

import inspect
import json
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from examples import example

import qsym

MMC = qsym.queue("M/M/c")


def test_signature_and_docstring():
    Wq = qsym.queue("M/M/c/K", mu=2).lambdify("Wq")
    assert (Wq.__name__, str(inspect.signature(Wq))) == ("Wq", "(lam, c, K)")
    assert "at mu = 2: the mean time waiting" in Wq.__doc__
    assert "K : int or array_like" in Wq.__doc__
    assert Wq(4.5, 3, K=6) == pytest.approx(example("mmck-reference")["expected"]["Wq"])
    assert str(inspect.signature(MMC.lambdify("pi"))) == "(lam, mu, c, n)"


@pytest.mark.parametrize("lam", [1, 1.0, Fraction(1), Decimal(1), np.float32(1), np.int8(1), np.array(1.0)])
def test_any_number_gives_a_float(lam):
    found = MMC.lambdify("L")(lam=lam, mu=2, c=1)
    assert (type(found), found) == (float, 1)


def test_broadcasting():
    p_block = qsym.queue("M/M/1/K").lambdify("p_block")
    frame = pd.DataFrame({"K": [1, 2, 3]}, index=[7, 8, 9])
    expected = np.array([[1 / 2, 1 / 3, 1 / 4], [2 / 3, 4 / 7, 8 / 15]])
    assert p_block(lam=[[1], [2]], mu=1, K=frame.K) == pytest.approx(expected)
    assert p_block(lam=np.zeros((0, 3)), mu=1, K=frame.K.astype("Int64")).shape == (0, 3)


def test_more_points_than_one_chunk():
    rho = np.linspace(0, 0.99, 20001)
    assert MMC.lambdify("p_wait")(2 * rho, 1, 2) == pytest.approx(2 * rho**2 / (1 + rho), rel=1e-13)


def test_unstable_points():
    L = MMC.lambdify("L")
    with pytest.warns(RuntimeWarning, match="2 of 3 points.*lam = 0.6, mu = 0.2, c = 3") as caught:
        assert np.isnan(L([0.5, 0.6, 7], 0.2, 3)).tolist() == [False, True, True]
    assert [each.filename for each in caught] == [__file__]
    for lam in (0.6, 0.2 * 3, 7):
        with pytest.raises(qsym.UnstableQueueError, match="no steady state"):
            L(lam, 0.2, 3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lam": -1}, "lam .* at least 0, not -1"),
        ({"mu": [1, 0]}, "At index 1: mu .* above 0"),
        ({"lam": [[1, float("nan")]]}, r"At index \(0, 1\): lam .* finite"),
        ({"c": 2.5}, "whole number, not 2.5"),
        ({"K": [float("inf"), -1]}, "At index 0: K .* finite"),
        ({"K": [6, 2]}, "At index 1: .*2 is less than 3"),
        ({"lam": "1"}, "number or an array of numbers, not '1'"),
        ({"lam": [1, None]}, "not None"),
        ({"c": True}, "not True"),
        ({"lam": 1j}, "not 1j"),
        ({"lam": [1, 2], "c": [1, 2, 3]}, r"lam has shape \(2,\) and c has shape \(3,\)"),
        ({"k": 1}, "did you mean K"),
        ({"lambda": 1}, "given twice"),
        ({"n": -1}, "n must be at least 0"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(qsym.QsymError, match=message):
        qsym.queue("M/M/c/K").lambdify("pi")(**{"lam": 1, "mu": 1, "c": 3, "K": 6, "n": 0} | changes)


def test_missing_arguments_are_named():
    with pytest.raises(qsym.QsymError, match="needs a value for mu and c"):
        MMC.lambdify("L")(1)


def test_an_evaluation_is_a_read_only_mapping():
    result = MMC.evaluate(lam=1, mu=2, c=1)
    assert result.L == result["L"] == json.loads(json.dumps(dict(result)))["L"] == 1
    assert "lq" not in result
    assert pickle.loads(pickle.dumps(result)) == result
    assert "mean number present" in repr(result)
    assert "<td" in result._repr_html_()
    with pytest.raises(qsym.QsymError, match="did you mean Lq"):
        result["lq"]
    with pytest.raises(AttributeError, match="cannot be changed"):
        result.L = 2


def test_small_work_is_interpreted_without_numpy_and_gives_the_same_digits():
    cases = [("M/M/c", {"c": 500, "lam": 487}), ("M/M/c/K+M", {"c": 9, "K": 40, "lam": 11, "theta": 0.1})]
    script = (
        f"import json, sys, qsym; found = [dict(qsym.queue(m).evaluate(mu=1, **v)) for m, v in {cases}];"
        "print(json.dumps([found, 'numpy' in sys.modules]))"
    )
    found, loaded = json.loads(
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    )
    MMC.lambdify("L")(np.zeros(10**4), 1, 1)
    assert not loaded
    assert "qsym._families.birth_death.numbers.summation.machine" in sys.modules
    assert found == [dict(qsym.queue(model).evaluate(mu=1, **values)) for model, values in cases]
