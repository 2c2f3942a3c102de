"""Decide whether a student's formula or equation is true of a model, and explain why if it is not.

An answer (`judge`), an equation (`equations`) and a line of working (`working`) each come down to claims that
two formulas are equal. `claims` compares those at exact parameter values and attempts an algebraic proof. To
recognise another mistake, write a generator in `repairs` that undoes it, and list it in `hints.diagnose`.
"""
