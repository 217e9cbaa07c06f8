"""Fast load signals, which stay on the gateway: summaries and overshoots are sent in their place."""
