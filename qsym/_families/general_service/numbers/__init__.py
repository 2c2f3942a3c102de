"""Measures in floating point, from the moments or the transform of the general distribution."""
