"""What any agent needs on a real plant, with no I/O: modes, limits, timeouts and trials."""
