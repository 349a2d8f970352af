"""The nodes of rooms in °C and W, real or simulated, which run the room controller."""
