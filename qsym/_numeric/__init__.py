"""Numbers that stay accurate at every size."""
