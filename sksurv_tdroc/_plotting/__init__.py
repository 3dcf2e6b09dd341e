"""Frames turned into figures."""
