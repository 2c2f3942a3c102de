"""The derivation of the mean wait in a polling system."""
