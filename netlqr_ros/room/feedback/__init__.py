"""The learned feedback gain: the paper's method, with what heating adds to it."""
