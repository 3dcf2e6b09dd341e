"""What follows a search: an honest score for its winner, and the simplest good candidate."""
