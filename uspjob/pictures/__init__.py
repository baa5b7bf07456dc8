"""Pictures: what to read for each, and how to draw it. Only drawing needs matplotlib."""
