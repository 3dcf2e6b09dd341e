"""The estimators, each a function of the weights of the rows."""
