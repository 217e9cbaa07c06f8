"""What agents, the server and a planner's own scripts share: messages, file reading and the mathematics."""
