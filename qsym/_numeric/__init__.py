"""The tools that every family's kernel uses: reading floats and arrays, evaluating formulas, and searching.

A numerical method that belongs to one family lives in that family's ``numbers``.
"""
