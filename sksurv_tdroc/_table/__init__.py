"""What a report asked and found, as plain data. Scoring writes it, and the report words it."""
