"""Product-limit curves and sums over pairs: arrays in, arrays out."""
