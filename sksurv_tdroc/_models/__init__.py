"""Other people's models: one adapter per library, and the wrappers that we look through."""
