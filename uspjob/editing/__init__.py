"""Help with editing jobs and cards: tidying, filling a pattern in, and the language server. None of it runs a step."""
