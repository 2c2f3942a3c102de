# Run this cell first. It sets up the marking, and you need not read it.
from math import isclose

import matplotlib.pyplot as plt
import sympy
from IPython.display import display

marks = {}


def answered(*answers):
    """Whether every blank of a step has been filled in."""
    if any(answer is ... for answer in answers):
        print("Not answered yet. Replace each ... that this step needs with your answer, and run it again.")
    return all(answer is not ... for answer in answers)


def mark(step, verdict):
    marks[step] = bool(verdict)
    display(verdict)


def balance(step, model, equations):
    """Mark balance equations. Each comes with its states, and the number of probabilities that it links."""
    marks[step] = True
    for text, states, linked in equations:
        verdict = model.check_equation(f"{text}, {states}")
        probabilities = [each for each in verdict.reading.atoms(sympy.Function) if each.func.__name__ == "pi"]
        if verdict and len(probabilities) != linked:
            print(f"That is true for {states}, but a balance equation there links {linked} probabilities.")
        else:
            display(verdict)
        marks[step] = marks[step] and bool(verdict) and len(probabilities) == linked


def compare(step, answers, expected):
    """Mark a list of SymPy expressions."""
    if any(isinstance(answer, str) for answer in answers):
        marks[step] = False
        print("This step takes Python expressions: leave out the quotes, and write ** for a power.")
        return
    marks[step] = len(answers) == len(expected) and all(
        sympy.simplify(sympy.nsimplify(answer, rational=True) - right) == 0
        for answer, right in zip(answers, expected, strict=True)
    )
    print("Correct." if marks[step] else "Not correct yet. Read the step once more, and try again.")


def beside(step, function, model, measure, parameter, values, labels):
    """Mark a Python function against qsym's numbers and a simulation, and draw it."""
    yours = [float(function(value)) for value in values]
    cases = [model.subs(**{parameter: value}) for value in values]
    runs = [case.simulate(customers=500_000, confidence=0.9999, seed=1)[measure] for case in cases]
    marks[step] = True
    print(f"{parameter:>6} {'yours':>9} {'qsym':>9}   yours is within the simulation's interval")
    for value, number, case, run in zip(values, yours, cases, runs, strict=True):
        exact, inside = case.evaluate()[measure], run.low <= number <= run.high
        marks[step] = marks[step] and inside and isclose(number, exact, rel_tol=1e-6)
        print(f"{value:6g} {number:9.4f} {exact:9.4f}   {'yes' if inside else 'no'}")
    print("Correct." if marks[step] else "Not correct yet: your numbers and the others differ.")

    margins = [[run.mean - run.low for run in runs], [run.high - run.mean for run in runs]]
    _, ax = plt.subplots(figsize=(6, 3.4), layout="constrained")
    ax.plot(values, yours, label="your formula")
    ax.errorbar(values, [run.mean for run in runs], margins, fmt="o", ms=4, label="simulation, 99.99%")
    ax.set(xlabel=labels[0], ylabel=labels[1], xticks=values)
    ax.legend()
    plt.show()


def score(steps):
    left = [str(step) for step in range(1, steps + 1) if not marks.get(step)]
    print(f"Steps still to do: {', '.join(left)}." if left else f"All {steps} steps are right. Well done.")
