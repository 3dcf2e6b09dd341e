"""The values of ``method=``. The first of each kind is the default."""

from .conditional_km import ConditionalKaplanMeierRecipe
from .cumulative_recipe import CumulativeRecipe
from .incident import IncidentRecipe
from .ipcw import IPCWRecipe
from .mean_rank import MeanRankRecipe
from .nearest_neighbours import NearestNeighboursRecipe
from .reweighting import CoxRecipe, LocalCoxRecipe, SchoenfeldRecipe

CUMULATIVE: list[CumulativeRecipe] = [
    IPCWRecipe(),
    NearestNeighboursRecipe(),
    ConditionalKaplanMeierRecipe(),
]
INCIDENT: list[IncidentRecipe] = [
    MeanRankRecipe(),
    CoxRecipe(),
    SchoenfeldRecipe(),
    LocalCoxRecipe(),
]
