"""Parts of a least-squares fit: what makes a field smooth, and what keeps bad data from pulling it."""
