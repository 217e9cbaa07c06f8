"""The speed of the whole pipeline, with real processes, durable commits and the models on. All data is simulated."""
