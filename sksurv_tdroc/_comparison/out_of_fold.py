"""Predictions, or fitted models, that come from cross-validation that was run before."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from .._data.columns import check_same_row_order
from .._data.messages import listed
from .._data.predicted_risk import PredictedRisk
from .._data.rows import count_rows
from .._data.typing import Column, Model
from .._models.fitting import is_model
from .designs.given_splits import read_fold_labels


class OutOfFold:
    """A model for :func:`compare_models` that was cross-validated elsewhere, or before.

    It brings its folds. The other models are fitted on the same, and errors allow for the training
    of this one too. Passed as a bare array, its predictions would count as one fixed model's, and
    tests would reject too often.

    With fitted models, the report is the one that refitting would give, for any question, and
    nothing is fitted. It is then also a sequence of those fits. With numbers, the adaptive
    correction cannot be computed, so this model and its differences get Nadeau and Bengio's.

    Parameters
    ----------
    predictions : array-like, PredictedRisk, or a dict or list of fitted models
        Each row's score or risks, from a model that was fitted without that row's fold. Or those
        models: by the label of the fold that each has left out, or in the labels' sorted order.
    fold : array-like of shape (n,)
        Each row's test fold, by any labels. A row that was only trained on has a missing label,
        and then the report needs the splits as its ``cv=``.

    References
    ----------
    Nadeau C, Bengio Y (2003). Inference for the generalization error. Machine Learning 52, 239-281.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.model_selection import PredefinedSplit, cross_val_predict
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import OutOfFold, compare_models
    >>> X, y = load_gbsg2()
    >>> X, fold = X[["pnodes", "tsize"]], np.arange(len(y)) % 5
    >>> score = cross_val_predict(CoxPHSurvivalAnalysis(), X, y, cv=PredefinedSplit(fold))
    >>> report = compare_models({"elsewhere": OutOfFold(score, fold)}, None, y, times=1825)
    >>> report.summary
    'Cross-validation over 5 folds, on 686 subjects with 285 events by time 1,825.'
    """

    __module__ = "sksurv_tdroc"

    #: What is known of the run that made the fits, beyond their folds. See `recorded`.
    record: Mapping[str, Any] = {}

    def __init__(
        self,
        predictions: Column | PredictedRisk | Mapping[Any, Model] | Sequence[Model],
        fold: Column,
    ) -> None:
        self.predictions: Any = predictions
        self.fold: Any = fold
        n_rows = len(read_fold_labels(fold, "fold").codes)
        if self.fits is not None:
            return
        values = predictions.values if isinstance(predictions, PredictedRisk) else predictions
        if is_model(values) or isinstance(values, Mapping | str) or not hasattr(values, "__len__"):
            raise TypeError(
                "predictions must be an array of scores, a PredictedRisk, or a dict or list with "
                f"a fitted model for each fold; got {predictions!r:.60}."
            )
        if count_rows(values) != n_rows:
            raise ValueError(
                f"predictions has {count_rows(values):,} rows, and fold has {n_rows:,}. Both need "
                "one for each row of y, in its order, and not fold after fold."
            )
        check_same_row_order({"predictions": values, "fold": fold})

    @classmethod
    def from_cv_results(cls, cv_results: Mapping[str, Any]) -> Self:
        """Take the fits and the splits of scikit-learn's ``cross_validate``.

        Parameters
        ----------
        cv_results : dict
            What ``cross_validate(..., return_estimator=True, return_indices=True)`` returned. Its
            splits may be repeated, or leave some rows untested.
        """
        if not (isinstance(cv_results, Mapping) and {"estimator", "indices"} <= cv_results.keys()):
            raise ValueError(
                "cv_results lacks the fits or their rows. It must come from cross_validate(..., "
                "return_estimator=True, return_indices=True); a search's cv_results_ has neither."
            )
        indices = cv_results["indices"]
        splits = [
            (np.asarray(train), np.asarray(test))
            for train, test in zip(indices["train"], indices["test"], strict=True)
        ]
        n_rows = 1 + max(int(rows.max(initial=0)) for split in splits for rows in split)
        record = {"splits": splits, "names": list(range(len(splits)))}
        return cls.recorded(list(cv_results["estimator"]), n_rows, record)

    @classmethod
    def recorded(cls, fits: list[Any], n_rows: int, record: dict[str, Any]) -> Self:
        """Return the fits of splits that are known in full, as labels alone cannot state them.

        `record` is plain data. It has the "splits" as pairs of rows, and their "names". A report
        adds what `as_out_of_fold` lists.

        :meta private:
        """
        out_of_fold = cls.__new__(cls)
        fold = np.full(n_rows, None, dtype=object)
        # With repeats, a row's label is that of the first split that tests it.
        for (_, test), name in reversed(list(zip(record["splits"], record["names"], strict=True))):
            fold[test] = name
        out_of_fold.predictions, out_of_fold.fold = fits, np.array(fold.tolist())
        out_of_fold.record = record
        return out_of_fold

    @property
    def fits(self) -> list[Any] | None:
        """The fitted models, in the order of their folds; None if it holds numbers."""
        given = self.predictions
        if isinstance(given, Mapping):
            fits = list(given.values())
        elif isinstance(given, list | tuple | OutOfFold) or getattr(given, "dtype", None) == "O":
            fits = list(given)
        else:
            return None
        if not fits or not is_model(fits[0]):
            return None
        return fits if self.record else _in_order_of_folds(given, fits, self.fold)

    def __len__(self) -> int:
        return len(self._required_fits())

    def __getitem__(self, position: Any) -> Any:
        return self._required_fits()[position]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._required_fits())

    def __bool__(self) -> bool:
        return True

    def _required_fits(self) -> list[Any]:
        if (fits := self.fits) is None:
            raise TypeError("This OutOfFold holds numbers, and no fits. They are its predictions.")
        return fits

    def __repr__(self) -> str:
        if (fits := self.fits) is not None:
            return f"OutOfFold({len(fits)} fits of {type(fits[0]).__name__})"
        folds = read_fold_labels(self.fold, "fold")
        return f"OutOfFold({len(folds.codes):,} rows in {len(folds.labels)} folds)"


def _in_order_of_folds(given: Any, fits: list[Any], fold: Any) -> list[Any]:
    labels = read_fold_labels(fold, "fold").labels
    if not all(map(is_model, fits)):
        other = next(fit for fit in fits if not is_model(fit))
        raise TypeError(f"predictions must be all fitted models; it also holds {other!r:.60}.")
    if isinstance(given, Mapping):
        if set(given) != set(labels):
            raise ValueError(
                f"The fits are for the folds {listed(given)}, and fold has the labels "
                f"{listed(labels)}. Give each label the model that was fitted without its rows."
            )
        fits = [given[label] for label in labels]
    elif len(fits) != len(labels):
        raise ValueError(
            f"There are {len(fits)} fits, and fold has {len(labels)} labels: {listed(labels)}. "
            "Pass one fit for each, in that order or as a dict by label."
        )
    if len({id(fit) for fit in fits}) < len(fits):
        raise ValueError(
            "The same model object stands for several folds, so it holds only its last fit, which "
            "saw the other folds' rows. Fit a clone of it in each fold."
        )
    return fits
