"""Turns a smooth plan into pulses, for a source that draws power whenever it runs."""
