"""Traces in memory: their layout, samples, header words and line header, and the block in which they move."""
