"""The agents of a file with no ROS: on its simulated plant, or on a recording."""
