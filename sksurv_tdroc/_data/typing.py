"""Named types for what users pass and get back: models, data, options and estimates.

pandas and scikit-learn ship no type information, so to a type checker their classes are ``Any``,
and a union that names one accepts everything. Their objects are therefore described by protocols.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats
from .target import Target

# Results

#: What a result's estimate is: a float for a single number, and an array for a curve.
if TYPE_CHECKING:
    # The default lets users write a bare ``Comparison``. Python has defaults only from 3.13, but
    # every type checker knows typing_extensions, whether or not it is installed.
    from typing_extensions import TypeVar

    Value = TypeVar("Value", bound=float | Floats, covariant=True, default=Any)
else:
    from typing import TypeVar

    Value = TypeVar("Value", covariant=True)


# Data


class SupportsArray(Protocol):
    """An array, Series, data frame or tensor."""

    def __array__(self) -> Any: ...


class NonTextSequence(Protocol):
    """A list, tuple, range or other sequence, but not a string.

    A string is a ``Sequence[str]``, so that type would let a misspelt option through. This one
    rejects a string because ``str.__contains__`` takes only strings.
    """

    def __len__(self) -> int: ...
    def __contains__(self, value: object, /) -> bool: ...
    def index(self, value: Any, /) -> int: ...


class Frame(Protocol):
    """A table of named columns, from pandas, Polars or Arrow."""

    @property
    def columns(self) -> Any: ...
    def __getitem__(self, name: Any, /) -> Any: ...


#: Several numbers or labels, in any container.
Column: TypeAlias = SupportsArray | NonTextSequence
#: One number, or several.
Numbers: TypeAlias = float | Column

#: ``X``. It is handed on to the model, and only the model knows what it may be: a frame, an array,
#: a sparse matrix, a list of images, an XGBoost ``DMatrix``, or None.
Covariates: TypeAlias = object

#: A target with an event and a time for each row: a structured array, frame or dict of columns.
TargetLike: TypeAlias = NDArray[np.void] | Frame | Mapping[Any, Any] | Target
#: A target that comes with a model, and so may also be in the form that the model's library takes:
#: signed times, a pair of arrays, or None where ``X`` holds the labels.
ModelTarget: TypeAlias = TargetLike | Column | None


# Models


class SupportsFit(Protocol):
    def fit(self, *args: Any, **kwargs: Any) -> Any: ...


class SupportsPredict(Protocol):
    def predict(self, *args: Any, **kwargs: Any) -> Any: ...


class SupportsSurvival(Protocol):
    def predict_survival_function(self, *args: Any, **kwargs: Any) -> Any: ...


class SupportsHazard(Protocol):
    def predict_cumulative_hazard_function(self, *args: Any, **kwargs: Any) -> Any: ...


class SupportsIncidence(Protocol):
    def predict_cumulative_incidence(self, *args: Any, **kwargs: Any) -> Any: ...


class SupportsCIF(Protocol):
    def predict_cif(self, *args: Any, **kwargs: Any) -> Any: ...


#: An estimator, pipeline or search from any library. The callable is a PyTorch module.
Model: TypeAlias = (
    SupportsFit
    | SupportsPredict
    | SupportsSurvival
    | SupportsHazard
    | SupportsIncidence
    | SupportsCIF
    | Callable[..., Any]
)
#: What a scorer judges. With ``response_method=`` the user says how to read it, so it need not
#: have any method of a `Model`.
ScoredModel: TypeAlias = object


# Cross-validation


class Splitter(Protocol):
    """One of scikit-learn's splitters, or the like. ``str.split`` takes too few arguments."""

    def split(self, X: Any, y: Any, groups: Any, /) -> Iterable[Any]: ...


class SupportsCache(Protocol):
    """A ``joblib.Memory``."""

    def cache(self, *args: Any, **kwargs: Any) -> Any: ...


#: A number of folds, None for five, a splitter, or pairs of training and test rows.
Splits: TypeAlias = int | np.integer[Any] | Splitter | Iterable[Column] | None
DesignName: TypeAlias = Literal["auto", "prefit", "bootstrap"]
CalendarUnit: TypeAlias = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]
#: ``cv=`` of `compare_models`, besides a Backtest. The `Column` holds each row's test fold.
CrossValidation: TypeAlias = DesignName | Splits | Column


# Options. Each Literal is either the source of the check at run time, through `get_args`, or is
# compared with that check's choices in tests/test_typing.py.

Times: TypeAlias = Numbers | Literal["all"] | None
Landmark: TypeAlias = float | Literal["entry"] | None
#: One landmark for all the horizons, or one for each.
Landmarks: TypeAlias = Numbers | Literal["entry"] | None
#: A model of censoring, or another target from which to take the censoring weights.
CensoringSource: TypeAlias = Model | TargetLike | None
#: A span or bandwidth, which "cv" chooses by leave-one-out cross-validation.
Smoothing: TypeAlias = float | Literal["cv"] | None
Seed: TypeAlias = int | np.integer[Any] | np.random.RandomState | np.random.Generator | None

CumulativeAUCMethod: TypeAlias = Literal["ipcw", "nne", "km"]
IncidentAUCMethod: TypeAlias = Literal["wmr", "cox", "schoenfeld", "local_cox"]
CalibrationMethod: TypeAlias = Literal["pseudo", "cox"]
RecalibrationMethod: TypeAlias = Literal["spline", "slope", "baseline"]
UpdateMethod: TypeAlias = Literal["slope", "baseline", "refit"]
Controls: TypeAlias = Literal["non_cases", "event_free"]
ConcordanceWeighting: TypeAlias = Literal["survival", "pairs"]
RuleMeasure: TypeAlias = Literal["ppv", "npv", "sensitivity", "specificity", "lift"]
MeanWeighting: TypeAlias = Literal["events", "uniform", "time"]
Alternative: TypeAlias = Literal["two-sided", "greater", "less"]
Correction: TypeAlias = Literal["adaptive", "nadeau_bengio", None]
Variances: TypeAlias = Literal["smoothed", "own"]
CalibrationMeasure: TypeAlias = Literal[
    "observed_expected", "intercept", "slope", "ici", "e50", "e90", "observed"
]

#: "auto", the name of any method of the model, or a function ``(estimator, X, times)``.
ResponseMethod: TypeAlias = str | Callable[[Any, Any, Any], Any]
HigherIsRisk: TypeAlias = bool | Literal["auto"]
