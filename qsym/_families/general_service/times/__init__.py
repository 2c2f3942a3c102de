"""The distributions of waiting times, sojourn times and busy periods with a general service time."""
