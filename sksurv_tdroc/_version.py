"""The version, apart from the public names so that the layers can cite it."""

__version__ = "0.4.0"
