"""One worksheet for each single-server queue, and the points at which their lines are tested."""
