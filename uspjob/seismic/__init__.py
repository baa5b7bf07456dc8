"""What several programs know of the earth: bins, line geometry, velocity models and plane waves."""
