"""What is inferred about a file whose headers are wrong, or do not say enough."""
