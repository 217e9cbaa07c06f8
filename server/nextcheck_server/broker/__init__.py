"""The MQTT broker: the plant's own, or one that runs as a child of the server."""
