"""The stack that stack3d and stackc share."""
