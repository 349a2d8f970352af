"""The nodes of a file with `agents`. They step on the plant's readings, by the wall clock."""
