"""Set a model's results beside those of its witnesses."""

from qsym._model.numbers import evaluate
from qsym._model.solution import Solution
from qsym._model.witnesses import Witnesses
from qsym._witnesses import verification


def claims(solution: Solution, witnesses: Witnesses) -> dict[str, float]:
    """The values that are tested. Those of a node or class are named like ``nodes[0].L``."""
    found = {name: value for name, value in evaluate(solution).items() if witnesses.can_test(name)}
    for kind, parts in solution.kernel.parts().items():
        for place, part in enumerate(parts):
            found |= {f"{kind}[{place}].{name}": value for name, value in part.items()}
    return found


def verify(solution: Solution, witnesses: Witnesses, seed: int | None) -> verification.Verification:
    claimed = claims(solution, witnesses)
    matrix, note = witnesses.matrix()
    return verification.verify(
        claimed, witnesses.system(), matrix=matrix, matrix_note=note, seed=seed, title=witnesses.title
    )
