"""Where a stack is signal: how far independent parts of its data agree."""
