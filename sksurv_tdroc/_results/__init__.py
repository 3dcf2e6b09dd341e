"""Results and their uncertainty: intervals, bands, tests and the bootstrap."""
