"""From predictions to the table. This side knows arrays and the question, and no model."""
