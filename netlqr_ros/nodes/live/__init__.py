"""What any node needs on a real plant: a clock, a period, modes and a safe stop."""
