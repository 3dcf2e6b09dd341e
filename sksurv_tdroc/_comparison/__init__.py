"""compare_models: read the study once, fit and predict, score, and pool."""
