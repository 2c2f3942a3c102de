"""The derivation of the mean waits in a priority queue."""
