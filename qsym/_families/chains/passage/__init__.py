"""The passage from one state to a set of others, by first-step analysis.

A passage is a chain that stops, with three measures of its own. So it has a definition, a solution and a
kernel like any model, and every verb that needs no simulation.
"""
