"""The nearest-neighbour estimator (Heagerty, Lumley and Pepe 2000; Saha and Heagerty 2010)."""

from collections.abc import Callable, Iterator

import numpy as np

from .._counting.sums import mass_below, ratio, sum_before
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort
from .._data.options import read_span
from .._data.ordering import Ranking
from .censoring import Censoring
from .conditional_km import HEAGERTY_2000
from .cumulative import CumulativeGroups, CumulativeMethod
from .cumulative_recipe import CumulativeRecipe
from .description import Citation, Options
from .distributions import Distributions
from .statistic import RATE_ROUNDING, AUCMethod

# Every level gets its own neighbourhood while these hold this many rows in all. Beyond that,
# neighbourhoods are centred on quantiles, at least _CENTRES_PER_WINDOW to a window's width.
_EXACT_ROWS = 4_000_000
_CENTRES_PER_WINDOW = 32
_BLOCK_ROWS = 250_000


def default_span(weight: Floats) -> float:
    """Return 0.5 n^(-1/3), where the lightest row counts as one subject.

    The weights' scale then does not matter, and weights that go down to 1 give the span of
    repeated rows. The cap keeps one very light row from narrowing the windows.
    """
    n_subjects = min(weight.sum() / weight.min(), 10 * len(weight))
    return float(0.5 * n_subjects ** (-1 / 3))


class NearestNeighboursRecipe(CumulativeRecipe):
    name = "nne"
    options = ("span",)
    wording = "nearest neighbours"
    citations = (
        HEAGERTY_2000,
        Citation(
            "Saha and Heagerty 2010",
            "Saha P, Heagerty PJ (2010). Time-dependent predictive accuracy in the presence of "
            "competing risks. Biometrics 66, 999-1011.",
        ),
    )

    def check(self, options: Options) -> None:
        if options["span"] is not None:
            read_span(options["span"])

    def span(self, cohort: Cohort, options: Options) -> float:
        span = options["span"]
        return default_span(cohort.weight) if span is None else read_span(span)

    def build(
        self,
        groups: CumulativeGroups,
        rankings: list[Ranking],
        censoring: Censoring,
        span: float | None,
    ) -> list[AUCMethod]:
        assert span is not None
        return [NearestNeighbours(*pair, span) for pair in groups.for_each(rankings)]


class NearestNeighbours(CumulativeMethod):
    """Each subject is a case, or a control, with the probability that its neighbours show."""

    def __init__(self, groups: CumulativeGroups, ranking: Ranking, span: float) -> None:
        super().__init__(groups)
        self._ranking, self._span = ranking, span

    @property
    def rankings(self) -> list[Ranking]:
        return [self._ranking]

    def distributions(self, weight: Floats) -> Callable[[int], Distributions]:
        ranking, groups = self._ranking, self.groups
        mass = ranking.by_level(weight)
        if not mass.any():
            return lambda horizon: Distributions(ranking, mass, mass, mass)
        # Equal scores sit at the middle of their step of F, so that direction does not matter.
        place = mass_below(mass) / mass.sum()
        centres = self._centres(place[mass > 0], len(weight))
        reach = self._span / 2 + RATE_ROUNDING
        edges = sum_before(ranking.by_level(np.ones(len(weight)))).astype(np.intp)
        begin = edges[np.searchsorted(place, centres - reach, "left")]
        end = edges[np.searchsorted(place, centres + reach, "right")]
        cuts, back = np.unique(groups.cuts, return_inverse=True)
        curves = np.empty((3, len(cuts), len(centres)))
        for block in _blocks_of_like_size(end - begin):
            curves[:, :, block] = self._local_curves(begin[block], end[block], cuts, weight)

        def at(horizon: int) -> Distributions:
            case, other, event_free = (
                mass * np.interp(place, centres, curve) for curve in curves[:, back[horizon]]
            )
            non_case = event_free + other
            control = non_case if groups.others_are_controls else event_free
            return Distributions(ranking, case, control, non_case)

        return at

    def _centres(self, place: Floats, n_rows: int) -> Floats:
        most = int(max(_EXACT_ROWS / n_rows, _CENTRES_PER_WINDOW) / self._span)
        if len(place) <= most:
            return place
        # The quantiles, and the levels on both sides of each wide step that a large tie makes.
        after = np.searchsorted(place, np.linspace(0, 1, most))
        wide = np.flatnonzero(np.diff(place) > 2 / most)
        chosen: Ints = np.unique(np.r_[np.minimum(after, len(place) - 1), wide, wide + 1])
        return place[chosen]

    def _local_curves(self, begin: Ints, end: Ints, cuts: Ints, weight: Floats) -> Floats:
        """Return the Aalen-Johansen estimates in each window: shape (3, cuts, windows)."""
        size, groups = len(weight), self.groups
        places = begin[:, None] + np.arange((end - begin).max())
        # Each window's rows in time order, padded with a row of no weight.
        rows = np.where(places < end[:, None], self._ranking.order.take(places, mode="clip"), size)
        rows.sort(axis=1)
        own = weight.take(rows, mode="clip") * (rows < size)
        at_risk = own[:, ::-1].cumsum(axis=1)[:, ::-1]
        hazard = ratio(own * (groups.cohort.event.take(rows, mode="clip") > 0), at_risk, 0.0)
        curves = np.zeros((3, len(rows), rows.shape[1] + 1))
        case, other, event_free = curves
        event_free[:, 0] = 1
        np.cumprod(1 - hazard, axis=1, out=event_free[:, 1:])
        failing = event_free[:, :-1] * hazard
        np.cumsum(failing * groups.is_case.take(rows, mode="clip"), axis=1, out=case[:, 1:])
        np.cumsum(failing * groups.is_other.take(rows, mode="clip"), axis=1, out=other[:, 1:])
        # One search serves all windows once each has a range of numbers to itself.
        window = np.arange(len(rows))
        keys = (rows + window[:, None] * (size + 1)).ravel()
        reached = np.searchsorted(keys, cuts[:, None] + window * (size + 1)) + window
        return curves.reshape(3, -1).take(reached, axis=1)


def _blocks_of_like_size(sizes: Ints) -> Iterator[Ints]:
    largest_first = np.argsort(-sizes)
    while largest_first.size:
        count = max(_BLOCK_ROWS // sizes[largest_first[0]], 1)
        yield largest_first[:count]
        largest_first = largest_first[count:]
