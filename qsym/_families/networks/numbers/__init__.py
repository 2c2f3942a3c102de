"""Networks in floating point, for any number of nodes: a linear solve for the flows, then each node."""
