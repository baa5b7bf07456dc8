"""Amoco's USP: a line header with its history, and traces, each after a green word that gives its length."""
