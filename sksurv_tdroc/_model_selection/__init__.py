"""Scorers, folds and the cause-specific model, for scikit-learn."""
