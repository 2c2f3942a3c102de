"""A chain's rates: reading them, the regions between their thresholds, and the series in each region."""
