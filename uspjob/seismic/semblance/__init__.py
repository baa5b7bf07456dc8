"""Supergathers, their semblance, and what that says before anything is picked."""
