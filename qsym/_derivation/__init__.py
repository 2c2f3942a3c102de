"""Steps with reasons, how they are typeset, and how they are checked. SymPy and mpmath only."""
