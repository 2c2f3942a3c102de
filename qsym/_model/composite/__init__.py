"""The roles of a model that is defined by lists of expressions, and may have nodes or classes as its parts.

Priorities, polling and networks build on these. Such a family keeps its inputs as plain data, derives its
results on a `ValueSheet`, and computes every measure of the whole and of each part in one call.
"""
