"""The rooms as entities in Home Assistant, over MQTT."""
