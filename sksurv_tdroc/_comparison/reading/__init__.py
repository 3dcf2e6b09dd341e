"""Reading the arguments of compare_models, once."""
