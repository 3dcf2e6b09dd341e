"""Frames turned into figures and the HTML page."""
