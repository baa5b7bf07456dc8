"""Where sources and receivers stand: stations, shots, the course of a line, and the surface."""
