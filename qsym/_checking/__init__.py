"""Decide whether a student's formula equals a measure of a model, and explain why if it does not.

`judge` compares the two at exact parameter values, attempts an algebraic proof and returns a verdict. To
recognise another mistake, write a generator in `repairs` that undoes it, and list it in `hints.diagnose`.
"""
