"""What the programs are built from: flags, and the ways of cutting their work into pieces."""
