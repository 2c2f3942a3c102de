"""Rates, regions and series. SymPy and mpmath only."""
