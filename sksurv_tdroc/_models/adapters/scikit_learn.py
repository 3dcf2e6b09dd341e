"""scikit-learn's regressors and classifiers, which can be scored but not fitted to our target."""

from typing import Any

from sklearn.base import ClassifierMixin, RegressorMixin

from ..._data.target import Target
from ..adapter import Adapter
from ..classes import comes_from, overrides
from ..targets import refuse_plain_model
from ..wrappers import listed_wrapper


class ScikitLearn(Adapter):
    package = "sklearn"
    distributions = ("scikit-learn",)

    def recognises(self, model: Any) -> bool:
        # Anyone's estimator inherits from BaseEstimator; scikit-learn's own also have its fit.
        return comes_from(model, self.package) and not overrides(model, "fit", self.package)

    def target(self, model: Any, target: Target, y: Any) -> Any:
        if isinstance(model, RegressorMixin | ClassifierMixin) and not listed_wrapper(model):
            refuse_plain_model(model)
        return None
