"""Getting a plant started: sample settings, checks, imports and reloading."""
