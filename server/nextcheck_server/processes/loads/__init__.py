"""What the overshoot, fatigue and shocks processes share."""
