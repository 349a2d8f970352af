"""What an actuator should have now: its watchdog, and pulse-width modulation for relays."""
