"""What turns a room's power into heat: its heaters, their sources and the power limit."""
