"""Seismic Unix: SEG-Y's trace headers and float32 samples, with no file header."""
