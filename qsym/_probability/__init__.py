"""Probability distributions: the laws that a user gives a model, and the ones that a model returns.

`laws` holds the first kind. For a new result, such as another waiting time, subclass
`distribution.Distribution`; `inversion` helps if only its Laplace transform is known.
"""
