"""Practice problems that are drawn from a seed, marked, and solved by the models."""
