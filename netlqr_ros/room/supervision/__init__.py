"""Fault detection, and what a room gets while its controller may not act."""
