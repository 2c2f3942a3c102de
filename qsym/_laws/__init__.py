"""The laws of service and interarrival times: their moments, transforms and shapes."""
