"""Pooling results that were computed apart: at several sites, or on imputed data sets."""
