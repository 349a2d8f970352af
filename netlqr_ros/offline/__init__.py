"""The agents and a plant in one loop, with no ROS."""
