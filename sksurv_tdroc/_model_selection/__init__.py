"""Scorers, folds and model comparison for scikit-learn."""
