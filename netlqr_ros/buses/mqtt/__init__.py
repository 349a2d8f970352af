"""MQTT: points, their payloads, and time series in JSON."""
