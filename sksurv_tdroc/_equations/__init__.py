"""Risk equations: reading, updating and printing published ones, and simulating from one."""
