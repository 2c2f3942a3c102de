"""Quantities: typed text such as ``P(n > k)`` or ``10 c + 25 Lq``, which may stand wherever a measure does.

`reading` turns the text into arithmetic on measures, parameters, `Average`s and derivatives. The model is
then extended by one measure for each quantity, and one parameter for each new letter (`definition`,
`solution`, `kernel`), so that every verb works on it unchanged. `finding` picks out the quantities that
stand inside an equation.

To give a family quantities, name its random variables in `Definition.variables`, and supply
`Solution.average` and `Solution.derive_average`, `Kernel.average` and `Witnesses.average`.
"""
