"""compare_models: from the study to predictions, results, one table and the report."""
