"""Converting estimates and their errors to the scale of a link, and back."""

import numpy as np
from scipy.special import expit, logit

from .._data.arrays import Bools, Floats
from .scale import Scale


def has_link_value(scale: Scale, values: Floats) -> Bools:
    """Mark the values that have a finite link. An AUC of 1, for example, has no logit."""
    return np.isfinite(values) & ~(scale.at_bound(values) & (scale.link != "identity"))


def to_link(scale: Scale, values: Floats) -> Floats:
    """Apply the link, with NaN where the result would not be finite."""
    inside = np.where(has_link_value(scale, values), values, np.nan)
    linked: Floats = {"logit": logit, "log": np.log, "identity": np.copy}[scale.link](inside)
    return linked


def from_link(scale: Scale, linked: Floats) -> Floats:
    values: Floats = {"logit": expit, "log": np.exp, "identity": np.copy}[scale.link](linked)
    return values


def inverse_link_slope(scale: Scale, values: Floats) -> Floats:
    """Return the change in each value per unit of its link, or NaN where the link is not finite.

    By the delta method, a standard error divided by this is the error on the link's scale.
    """
    inside = np.where(has_link_value(scale, values), values, np.nan)
    if scale.link == "identity":
        return np.where(np.isnan(inside), np.nan, 1.0)
    return inside * (1 - inside) if scale.link == "logit" else inside
