"""Mechanical plants for a file with `agents`. They have joints, and run in their own time."""
