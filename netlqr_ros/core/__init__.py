"""The learning agent. NumPy and SciPy only: no ROS, no files, no clock and no true model."""
