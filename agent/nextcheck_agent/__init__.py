"""The gateway agent: sources -> features -> outbox -> MQTT."""
