"""A simulated plant, run through real agents, a real broker and the real server."""
