"""What the sheet of each kind of survey shows."""
