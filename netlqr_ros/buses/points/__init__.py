"""A point is one value on one device: what it can be for, its settings and its units."""
