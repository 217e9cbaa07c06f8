"""What tests and benchmarks share: real brokers, real processes and the measured data."""
