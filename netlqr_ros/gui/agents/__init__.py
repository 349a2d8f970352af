"""The dashboard's view of a file with `agents`."""
