"""What is done to traces, or measured on them. Traces are float32, (traces, samples)."""
