"""One folder for each family of models. Each reads the same way.

==============  ==========================================================================
``model``       the public classes, which only hold the collaborators below
``definition``  what the model is: its rates, parameters and measures
``solution``    stability and formulas, read from the derivation's worksheet
``derivation``  the argument, step by step, and the points at which its lines are tested
``numbers``     the same measures by a stable method in floating point
``witnesses``   a generator matrix and a simulation, which import none of the three above
``plots``       figures
==============  ==========================================================================

To add a family, write such a folder (``polling`` is the smallest), and add one line of dispatch: to
`kendall` if a notation names it, or to ``qsym/__init__.py`` if it has a constructor. A family may use
``birth_death``, and no other sibling.
"""
