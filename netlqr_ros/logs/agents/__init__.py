"""Reads a recording of the paper's agents as a row for each step."""
