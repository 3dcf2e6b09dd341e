"""Published risk equations: reading, updating and printing them."""
