"""The public metrics: validate, pick a method, wrap the result."""
