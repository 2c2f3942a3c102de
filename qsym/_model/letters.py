"""Read the letters that a course uses for a model's parameters, shorthands and measures."""

import re
from collections.abc import Mapping

from sympy import Symbol
from sympy.printing.pretty.pretty_symbology import greek_unicode

from qsym._algebra.letters import plain_name
from qsym._algebra.parameters import standard_name
from qsym._base.errors import QsymError, unknown_name
from qsym._derivation.printing import to_latex, to_text
from qsym._derivation.printing.lettering import Letter, Lettering
from qsym._model.definition import Definition

_GREEK = {letter: name for name, letter in greek_unicode.items()} | {"λ": "lam", "µ": "mu"}
_NAME = r"[A-Za-z]+\d*(?:_[A-Za-z0-9]+)?"
_FORMS = "a name such as m, rho or L_s, a mean such as E[N_Q], or a letter with a bar such as \\bar{N}"


def course_letters(definition: Definition, given: Mapping[str, object]) -> Lettering:
    """The model's lettering with these letters added. Two things may not share one."""
    ours = _own_letters(definition)
    letters = dict(definition.lettering.by_name)
    for keyword, spelling in given.items():
        name = definition.keyword({"ρ": "rho", "π": "pi"}.get(keyword, keyword))
        if name not in ours:
            raise QsymError(f"{definition.name}: {unknown_name('letter', keyword, ours)}")
        letters[name] = _letter(keyword, spelling)
    # π_n has a subscript, so it is never mistaken for a parameter p.
    shown = {
        name: letters[name].text if name in letters else text for name, text in ours.items() if name != "pi"
    }
    for name in letters.keys() - {"pi"}:
        other = next((each for each, text in shown.items() if text == shown[name] and each != name), None)
        if other and other not in _settled(definition):
            first, second = sorted([name, other], key=list(ours).index)
            raise QsymError(
                f"{first} and {second} would both be written {shown[name]}. Give one of them another letter."
            )
        if name in definition.domains and standard_name(letters[name].typed) in {*definition.open} - {name}:
            raise QsymError(
                f"{letters[name].typed} is the keyword of another parameter, so {name} cannot take it. "
                "To exchange the room and the population, type them so: M/M/c/N/K."
            )
    if "pi" in letters and not re.fullmatch(r"\w", letters["pi"].text):
        raise QsymError("pi takes one letter, such as p, since the state becomes its subscript.")
    return _lettering(definition, letters)


def kendall_letters(definition: Definition, typed: Mapping[str, str]) -> Lettering:
    """The letters typed in a notation. One that already stands for a measure or a load is not printed."""
    taken = {text for name, text in _own_letters(definition).items() if name not in "cKN"}
    letters = {name: _letter(name, each) for name, each in typed.items() if each not in taken}
    return _lettering(
        definition, {name: each for name, each in letters.items() if name in definition.domains}
    )


def _settled(definition: Definition) -> set[str]:
    """The counts that the notation gives as numbers, whose letters are free: c in M/M/1/c."""
    return definition.values.keys() - definition.further_values.keys()


def _own_letters(definition: Definition) -> dict[str, str]:
    """qsym's letter, as a terminal shows it, for each thing that can be given another."""
    measures = {name: to_text(each.symbol) for name, each in definition.measures.items() if name != "p0"}
    parameters = {name: plain_name(domain.symbol) for name, domain in definition.domains.items()}
    return {"n": "n", "a": "a", "rho": "ρ", "pi": "π", **measures, **parameters}


def _lettering(definition: Definition, letters: Mapping[str, Letter]) -> Lettering:
    ours = _own_letters(definition)
    kept = {name: letter for name, letter in letters.items() if letter.text != ours.get(name, letter.text)}
    pairs = tuple((ours[name], letter) for name, letter in kept.items())
    return Lettering(pairs, tuple(kept), frozenset(definition.domains))


def _letter(keyword: str, spelling: object) -> Letter:
    if isinstance(spelling, Symbol):
        spelling = spelling.name
    if not isinstance(spelling, str):
        raise QsymError(f"The letter for {keyword} must be text: {_FORMS}; not {spelling!r}.")
    typed = "".join(_GREEK.get(each, each) for each in spelling.strip().strip("$"))
    typed = re.sub(r"\\lambda|lambda|lamda", "lam", typed)
    typed = re.sub(r"_\{(?:\\(?:text|mathrm)\{)?(\w+)\}+", r"_\1", typed)
    if barred := re.fullmatch(r"\\(?:bar|overline)\s*\{?\\?([A-Za-z]+)\}?(_\w+)?|([A-Za-z]+)̄(_\w+)?", typed):
        stem, subscript = Symbol(barred[1] or barred[3]), barred[2] or barred[4] or ""
        latex = rf"\bar{{{to_latex(stem)}}}" + (subscript and f"_{{{subscript[1:]}}}")
        return Letter(latex, f"{to_text(stem)}̄{subscript}", latex)
    if mean := re.fullmatch(rf"E[\[(]({_NAME})[\])]", typed):
        inner = Symbol(mean[1])
        return Letter(f"E[{mean[1]}]", f"E[{to_text(inner)}]", f"E[{to_latex(inner)}]")
    if not re.fullmatch(_NAME, typed := typed.removeprefix("\\")) or len(typed) > 20:
        raise QsymError(f"The letter for {keyword} must be {_FORMS}; not {spelling!r}.")
    return Letter(typed, to_text(Symbol(typed)), to_latex(Symbol(typed)))
