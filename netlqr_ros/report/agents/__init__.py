"""The parts of the page for a file with `agents`."""
