"""What a room measures, and how far each sensor is believed."""
