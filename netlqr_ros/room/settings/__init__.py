"""What a building file says of a room."""
