"""Carrying estimates and their errors to the scale of a link, and back."""

import numpy as np
from scipy.special import expit, logit

from .._data.arrays import Bools, Floats
from .scale import Scale


def has_link_value(scale: Scale, values: Floats) -> Bools:
    """Tell where the link is finite."""
    return np.isfinite(values) & ~(scale.at_bound(values) & (scale.link != "identity"))


def to_link(scale: Scale, values: Floats) -> Floats:
    """Return NaN where the link is not finite."""
    inside = np.where(has_link_value(scale, values), values, np.nan)
    linked: Floats = {"logit": logit, "log": np.log, "identity": np.copy}[scale.link](inside)
    return linked


def from_link(scale: Scale, linked: Floats) -> Floats:
    values: Floats = {"logit": expit, "log": np.exp, "identity": np.copy}[scale.link](linked)
    return values


def per_link(scale: Scale, values: Floats) -> Floats:
    """Return the change in a value per unit of its link, which converts errors."""
    inside = np.where(has_link_value(scale, values), values, np.nan)
    if scale.link == "identity":
        return np.where(np.isnan(inside), np.nan, 1.0)
    return inside * (1 - inside) if scale.link == "logit" else inside
