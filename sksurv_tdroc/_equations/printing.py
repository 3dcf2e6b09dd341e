"""An equation as text for a paper, with enough digits to rebuild it from."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

_DIGITS = 5
_STEPS = {
    "baseline": ("The baseline survival was", "the published equation"),
    "slope": ("The baseline survival and the slope were", "updating the baseline alone"),
    "refit": ("The baseline survival and all coefficients were", "updating the slope"),
}


def as_text(equation: Any) -> str:
    """Write out a RiskEquation: its formula, its numbers and how it was updated."""
    of_cause = "" if equation.cause is None else f" of cause {equation.cause} (Fine-Gray)"
    offset = equation.offset
    less = f" {'-' if offset > 0 else '+'} {_number(abs(offset))}" if offset else ""
    coefficients = [(str(name), _number(b)) for name, b in equation.coefficients.items()]
    baseline = [(f"{t:.10g}", _survival(s)) for t, s in equation.baseline_survival.items()]
    parts = [
        f"Risk{of_cause} by time t = 1 - S0(t) ^ exp(sum of coefficient * value{less})",
        _table(("Predictor", "Coefficient"), coefficients, equation.standard_errors),
        _table(("Time", "S0"), baseline, equation.baseline_standard_errors),
        "\n".join(_sentences(equation)),
    ]
    return "\n\n".join(filter(None, parts))


def _number(value: float) -> str:
    """Write a coefficient or an offset. Large ones keep four decimals, since they cancel."""
    return f"{value:.{_DIGITS}g}" if abs(value) < 10 else f"{value:.4f}".rstrip("0").rstrip(".")


def _survival(value: float) -> str:
    """Write a survival probability, with an extra digit for each leading nine, as risks need."""
    nines = int(-np.log10(1 - value)) if value < 1 else 0
    return f"{value:.{_DIGITS + nines}g}"


def _table(
    header: Sequence[str], rows: Sequence[Sequence[str]], errors: Mapping[Any, float] | None
) -> str:
    if errors is not None and not np.isnan([*errors.values()]).all():
        header = [*header, "Standard error"]
        rows = [[*row, f"{error:.3g}"] for row, error in zip(rows, errors.values(), strict=True)]
    first, *widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)])
        for label, *cells in (header, *rows)
    )


def _sentences(equation: Any) -> Iterator[str]:
    if equation.method is None:
        return
    what, simpler = _STEPS[equation.method]
    yield (
        f"{what} re-estimated on {equation.n_subjects:,} subjects with "
        f"{equation.n_events:,} events."
    )
    if equation.slope is not None:
        yield (
            f"The published coefficients were multiplied by {equation.slope:.3f} (standard "
            f"error {equation.slope_standard_error:.3f})."
        )
    if equation.robust:
        yield "Standard errors are robust (sandwich) ones."
    if equation.test is not None:
        pvalue = equation.pvalue
        shown = "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
        yield f"Against {simpler}: {shown} ({equation.test} test)."
