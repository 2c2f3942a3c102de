"""Independent evidence for a formula: simulation, and `verification`, which compares the two.

Nothing here may use a derived formula. Each family adds its own simulator and generator matrix.
"""
