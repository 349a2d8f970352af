"""Analysis of a known system."""
