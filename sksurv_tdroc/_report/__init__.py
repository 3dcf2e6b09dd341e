"""The report of a comparison: its tables, text and page. It knows frames, not models."""
