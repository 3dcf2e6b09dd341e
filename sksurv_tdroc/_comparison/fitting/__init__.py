"""From models to predictions. This side knows models and splits."""
