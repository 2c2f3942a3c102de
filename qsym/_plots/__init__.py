"""Figures, drawn with Matplotlib from plain data: nothing here knows a model.

A new figure takes its Axes from `style.axes` and returns them. Import it only inside the method that
draws, so that Matplotlib loads on demand.
"""
