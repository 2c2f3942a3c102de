"""The text of moves: what it means, which is frozen, and what is refused."""

from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from click.testing import CliRunner

import qsym
from qsym._cli import commands

FILES = Path(__file__).with_name("moves")
HALF, QUARTER = Fraction(1, 2), Fraction(1, 4)


def rates(name, **values):
    chain = qsym.MarkovChain((FILES / name).read_text(encoding="utf-8")).subs(**values)
    matrix, states = chain.generator(), chain.states
    cells = ((i, j) for i in range(len(states)) for j in range(len(states)) if i != j and matrix[i, j])
    return {(states[i], states[j]): float(matrix[i, j]) for i, j in cells}


@pytest.mark.filterwarnings("ignore:serve .* can never happen")
def test_the_frozen_files_keep_their_meaning():
    assert rates("setup.txt", K=1, lam=2, alpha=3, mu=5) == {
        ((0, 0), (1, 0)): 2,
        ((1, 0), (1, 1)): 3,
        ((1, 1), (0, 0)): 5,
    }
    assert rates("labels.txt", lam=1, alpha=3, mu=8, p=QUARTER) == {
        ("up", "down"): 1,
        ("down", "repair"): 6,
        ("repair", "up"): 6,
        ("repair", "down"): 2,
    }
    assert rates("spellings.txt", N=1, mu=7) == {
        ((1, 0), (0, 1)): 7,
        ((0, 1), (0, 0)): HALF,
        ((0, 1), (1, 1)): 3,
        ((0, 0), (1, 0)): 3,
        ((1, 1), (1, 0)): QUARTER,
    }


def test_right_sides_read_the_old_state_and_parallel_moves_add():
    swap = qsym.MarkovChain("start x = 0, y = 1; x -> y, y -> x at 1; x -> y, y -> x at 2 if x = 0")
    assert swap.states == ((0, 1), (1, 0))
    assert swap.generator() == sympy.Matrix([[-3, 3], [1, -1]])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_file_in_any_encoding(tmp_path, encoding, end):
    (path := tmp_path / "chain.txt").write_bytes(
        f"up → down at λ # é{end}down -> up at 3{end}".encode(encoding)
    )
    result = CliRunner().invoke(commands, ["eval", "--moves", str(path), "--lam", "1", "--json"])
    assert result.output.strip() == '{"pi(up)": 0.75, "pi(down)": 0.25}'


def test_a_code_page_is_harmless_in_a_comment_and_refused_elsewhere(tmp_path):
    path = tmp_path / "chain.txt"
    path.write_bytes("a -> b at 1 # café\nb -> a at 1".encode("cp1252"))
    assert "0.5" in CliRunner().invoke(commands, ["eval", "--moves", str(path)]).output
    path.write_bytes("a -> b at 1\nb -> a at µ".encode("cp1252"))
    assert "Line 2" in str(CliRunner().invoke(commands, ["eval", "--moves", str(path)]).exception)


def test_moves_on_the_command_line():
    moves = "start n=0; n->n+1 at lam if n<K; n->n-2 at mu if n>=2"
    result = CliRunner().invoke(commands, ["derive", "--moves", moves, "--present", "n", "-K", "3", "L"])
    assert "λπ_0 = μπ_2" in result.output


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no move"),
        ("start n = 0\nm -> m + 1 at 1", r"Line 2: 'm' is not a variable"),
        ("n -> n + 1 at lam", "Begin with: start n = 0"),
        ("a -> b at 1 if x > 0", "needs variables"),
        ("start n = 0\n\nn -> n + 1", "Line 3: .* needs one at"),
        ("start n = 0; n -> n + 1 at", "rate is missing"),
        ("start n = 0; n -> n + 1 if n < 3 at 1", "comes last"),
        ("start n = 0; n -> 1 at 1 if n", "expected a condition"),
        ("start n = 0; n -> 1 at 1 if n < 3 if n > 0", "one if"),
        ("start n = 0; n -> 1 at 1 when n < 3", "after the word if"),
        ("start n = 0; n -> 1 at 1 if not n = 3", "not has no meaning"),
        ("start n = 0; n -> 1, n -> 2 at 1", "changed twice"),
        ("start n = 0, n = 1; n -> 1 at 1", "declared twice"),
        ("start n = 0; start m = 0; n -> 1 at 1", "second start"),
        ("start if = 0; a -> b at 1", "reserved"),
        ("start n; n -> 1 at 1", "first value"),
        ("start n = 0; present n; n -> 1 at 1", "is not a move"),
        ("start n = 0; n -> 1 at __import__('os').system('true')", "Line 1"),
        ("start n = -1; n -> 1 at 1", "starts at -1"),
        ("start n = 0\nn -> n + 1 at 1 if n < K\nserve: n -> n - 1 at 2", r"serve \(line 3\) takes n to -1"),
        ("start n = 3; n -> n - 2 at 1", "At n = 1, .* if n >= 2"),
        ("start n = 1; n -> n/2 at 1", "not a whole number"),
        ("start n = 0; n -> n + 2 at 3 - n", "At n = 4, .* negative rate -1"),
        ("start n = 0; n -> 1 at 1/n", "no finite rate"),
        ("a -> b at -2", "from a to b is negative"),
    ],
)
def test_bad_text(text, message):
    with pytest.raises(qsym.QsymError, match=message):
        qsym.MarkovChain(text)


def test_a_move_that_can_never_happen():
    with pytest.warns(UserWarning, match=r"odd \(line 1\) can never happen"):
        qsym.MarkovChain("start n = 0; n -> 2 - n at 1; odd: n -> 0 at 1 if n = 1")
    sized = qsym.MarkovChain("start n = 0; n -> K - n at 1; n -> 0 at 1 if n > K")
    with pytest.warns(UserWarning, match="The move on line 1 can never happen at K = 2"):
        sized.subs(K=2)
