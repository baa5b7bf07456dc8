"""Tables of stacking velocities and their moveout, and models of interval velocity in depth."""
