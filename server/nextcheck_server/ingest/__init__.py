"""From MQTT messages to stored readings, exactly once."""
