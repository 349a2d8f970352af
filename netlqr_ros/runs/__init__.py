"""What a run needs whether it is offline or over ROS 2: its set-up, checks, record and folder."""
