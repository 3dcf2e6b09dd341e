"""The findings in a few plain sentences, which single out only what differs."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from .._table.views import REFIT, rows_behind, rows_of, select
from . import words
from .findings import Findings, last_horizon, last_rows, rankings_of, short_title, subgroup_tests_of
from .lines import Namer, Row
from .verdict_table import is_over_landmarks
from .verdicts import Answer, Verdict, has_interval, judged_rows, risk_faults
from .words import name, series

#: The answer and the further findings together. The tables hold whatever does not fit.
MOST_WORDS = 150
# Models whose names are more, or longer together, are counted instead.
_MOST_NAMED, _MOST_WORDS_IN_NAMES = 3, 6


def _joined(clauses: Sequence[str]) -> str:
    *others, last = clauses
    return f"{', '.join(others)}, and {last}" if others else last


class Conclusions:
    def __init__(self, findings: Findings, verdicts: Sequence[Verdict]) -> None:
        self._findings, self._verdicts, self._namer = findings, verdicts, Namer(findings)
        self._rankings = [verdict.ranking for verdict in verdicts if verdict.ranking]

    def write(self) -> tuple[str, list[str]]:
        """Return the answer, in up to three sentences, and the further findings."""
        answer = " ".join(
            words.capitalised(sentence)
            for sentence in (self._differences(), self._ranking(), self._risks())
            if sentence
        )
        further = [*self._failures(), *self._earlier_horizons(), *self._drift(), *self._subgroups()]
        further += [*self._sites(), *self._landmarks(), *self._optimism(), *self._case_mix()]
        while further and len(" ".join([answer, *further]).split()) > MOST_WORDS:
            further.pop()
        return answer, further

    def _who(self, chosen: Iterable[Verdict]) -> str:
        """Name the models of which something is true; empty if there is none."""
        models, total = [verdict.model for verdict in chosen], len(self._verdicts)
        if len(models) == total > 1:
            return "both models" if total == 2 else f"all {total} models"
        n_words = sum(len(str(model).split()) for model in models)
        if len(models) > _MOST_NAMED or n_words > _MOST_WORDS_IN_NAMES:
            return f"{len(models)} of the {total} models" if total > 1 else "the model"
        return series(map(name, models)) if models else ""

    def _one(self, model: Any, otherwise: str = "one model") -> str:
        """Quote the name of a model or subgroup, or return `otherwise` if it is too long."""
        return name(model) if len(str(model).split()) <= _MOST_WORDS_IN_NAMES else otherwise

    def _differences(self) -> str:
        reference = self._one(self._findings.reference, "the reference")
        answers = {verdict.differs for verdict in self._verdicts} - {Answer.REFERENCE}
        claims = {
            Answer.BETTER: "did better than",
            Answer.WORSE: "did worse than",
            Answer.MIXED: "did better in one measure, and worse in another, than",
        }
        clauses: list[str] = []
        for answer, claim in claims.items():
            if who := self._who(v for v in self._verdicts if v.differs is answer):
                who = (
                    "every other model" if answers == {answer} and len(self._verdicts) > 2 else who
                )
                clauses.append(f"{who} {claim} {'it' if clauses else reference}")
        if clauses:
            rest = "; no other difference was shown" if Answer.NOT_SHOWN in answers else ""
            return f"{_joined(clauses)}{rest}."
        if Answer.NOT_SHOWN in answers:
            return f"No model was shown to do better or worse than {reference}."
        if answers == {Answer.IDENTICAL}:
            return f"The results are exactly those of {reference}."
        return ""

    def _ranking(self) -> str:
        if not self._rankings:
            return ""
        if not (judged := list(filter(has_interval, self._rankings))):
            return "The data are too few to tell whether subjects were ranked better than chance."
        better, unclear, backwards = (
            self._who(verdict for verdict in self._verdicts if verdict.ranks is answer)
            for answer in (Answer.YES, Answer.NOT_SHOWN, Answer.BACKWARDS)
        )
        clauses = [f"{better} ranked subjects better than chance"] if better else []
        if unclear and better:
            clauses.append(f"{unclear} did not clearly do so")
        elif len(self._verdicts) > 1 and unclear:
            clauses.append("no model clearly ranked subjects better than chance")
        elif unclear:
            clauses.append(f"{unclear} did not clearly rank subjects better than chance")
        if backwards:
            clauses.append(f"{backwards} ranked {'them' if clauses else 'subjects'} backwards")
        ends = (words.number(end(row["estimate"] for row in judged)) for end in (min, max))
        values = " to ".join(dict.fromkeys(ends))
        return f"{_joined(clauses)} ({self._title(judged[0], with_time=True)}: {values})."

    def _title(self, row: Row, *, with_time: bool = False) -> str:
        """Name a row's measure, as in "AUC at 5 years" or "mean AUC"."""
        if row["kind"] != "metric":
            return "slope" if row["measure"] == "slope" else "observed / expected"
        title, when = short_title(self._findings, row["measure"]), self._namer.when(row)
        if when.startswith("Mean") or is_over_landmarks(self._findings, row):
            return f"mean {title}"
        is_dated = with_time and when.startswith(("At ", "Up to "))
        return f"{title} {words.in_sentence(when)}" if is_dated else title

    def _risks(self) -> str:
        verdicts = [verdict for verdict in self._verdicts if verdict.ratios]
        if not verdicts:
            return ""
        if all(verdict.risks_are_right is Answer.TOO_FEW for verdict in verdicts):
            return "The data are too few to tell whether the risks were right."
        when = "" if len(self._findings.landmarks) else f" by {last_horizon(self._findings)}"
        by_faults: dict[str, list[Verdict]] = {}
        for verdict in (verdict for verdict in verdicts if verdict.faults):
            by_faults.setdefault(series(verdict.faults), []).append(verdict)
        clauses = [f"of {self._who(alike)} were {faults}" for faults, alike in by_faults.items()]
        if not clauses:
            text = f"no fault was shown in the risks{when}"
        elif len(clauses) > 2:
            text = f"{self._who(v for v in verdicts if v.faults)} had faults in their risks{when}"
        else:
            text = f"the risks{when} {', and those '.join(clauses)}"
            text += self._at_which_landmarks(verdicts)
        useful = [verdict for verdict in verdicts if verdict.is_useful is Answer.YES]
        if not any(len(verdict.benefits) for verdict in verdicts):
            return f"{text}."
        if not useful:
            return f"{text}; acting on them was not shown to beat treating all or none."
        whose = f"those of {self._who(useful)}"
        if len(useful) == len(verdicts):
            whose = "them" if not clauses or len(verdicts) == 1 else "any model's"
        some = (
            ""
            if all(verdict.benefits["is_shown"].all() for verdict in useful)
            else " at some thresholds"
        )
        return f"{text}; acting on {whose} beat treating all or none{some}."

    def _at_which_landmarks(self, verdicts: Sequence[Verdict]) -> str:
        if not len(self._findings.landmarks):
            return ""
        at = sorted(
            {row["landmark"] for v in verdicts for rows in v.faults.values() for row in rows}
        )
        if len(at) > 1:
            return f", at up to {len(at)} of the landmarks"
        return f", at the landmark of {words.moment(at[0], self._findings.time_unit, 4)}"

    def _failures(self) -> Iterator[str]:
        failures = self._findings.failures
        failed = failures["model"][failures["metric"] != REFIT].tolist()
        if who := self._who(verdict for verdict in self._verdicts if verdict.model in failed):
            lost = (
                ", as are the differences from the reference"
                if self._findings.reference in failed and len(self._verdicts) > 1
                else ""
            )
            yield f"{words.capitalised(who)} failed, so some results are missing{lost}."

    def _earlier_horizons(self) -> Iterator[str]:
        """Tell of faults in the risks that the verdict at the last horizon does not show."""
        findings = self._findings
        rows = select(findings.table, "calibration")
        rows = rows.drop(judged_rows(findings, rows).index)
        faulty, times = [], set[float]()
        for verdict in self._verdicts if len(rows) else ():
            faults = risk_faults(findings, rows_of(rows, "model", verdict.model))[1]
            if further := [
                row for fault, own in faults.items() if fault not in verdict.faults for row in own
            ]:
                faulty.append(verdict)
                times.update(row["time"] for row in further)
        if faulty:
            when = (
                words.moment(min(times), findings.time_unit)
                if len(times) == 1
                else "earlier horizons"
            )
            whose = self._who(faulty)
            yield f"By {when}, the risks of {whose} showed a fault that is not in this table."

    def _subgroups(self) -> Iterator[str]:
        """Tell of the clearest difference in ranking or calibration."""
        findings, tests = self._findings, subgroup_tests_of(self._findings).dropna(subset="pvalue")
        is_ranking = tests["measure"].isin(rankings_of(findings))
        overall = tests[(tests["kind"] == "metric") & tests["time"].isna() & is_ranking]
        tests = pd.concat([overall, judged_rows(findings, tests[tests["kind"] != "metric"])])
        if tests.empty:
            return
        shown = tests[tests["adjusted_pvalue"] < 1 - findings.confidence_level]
        if shown.empty:
            yield "No difference between the subgroups was shown in ranking or calibration."
            return
        test = shown.sort_values("pvalue").to_dict("records")[0]
        rows = rows_behind(findings.table, test, subgroups=True)
        rows = rows_of(rows, "model", test["model"]).sort_values("estimate").to_dict("records")
        # An estimate without an interval is not quoted, unless it is what the test has found.
        rows = judged if len(judged := list(filter(has_interval, rows))) > 1 else rows
        ends = " to ".join(
            f"{words.number(row['estimate'])} in {self._one(self._namer.subgroup(row), 'one')}"
            for row in (rows[0], rows[-1])
        )
        more = f" The tests show {len(shown) - 1} more." if len(shown) > 1 else ""
        yield (
            f"Subgroups differed: the {self._title(test)} of {self._one(test['model'])} ran from "
            f"{ends}.{more}"
        )

    def _sites(self) -> Iterator[str]:
        """Give the ranges of the model that ranks best."""
        if not len(self._findings.sites):
            return
        best = max(self._verdicts, key=lambda v: v.ranking["estimate"] if v.ranking else 0)
        ranges = []
        for row in (best.ranking, *best.ratios[-1:]):
            if row is not None and has_interval(row, "prediction_"):
                limits = words.limits(row["prediction_low"], row["prediction_high"])
                ranges.append(f"its {self._title(row)} from {limits}")
        if ranges:
            yield f"At a new site, expect {self._one(best.model)} to have {series(ranges)}."

    def _drift(self) -> Iterator[str]:
        """Set a backtest's last period beside its first, since the mean can hide a decline."""
        findings = self._findings
        if len(findings.periods) > 1 and self._rankings:
            rows = rows_behind(findings.table, self._rankings[0])
            for change, first, last in self._largest_change(rows):
                earliest, latest = (findings.periods[row["part"]] for row in (first, last))
                yield f"Between the periods {name(earliest)} and {name(latest)}, {change}."

    def _landmarks(self) -> Iterator[str]:
        findings = self._findings
        if self._rankings and is_over_landmarks(findings, self._rankings[0]):
            rows = rows_of(
                select(findings.table, "metric"), "measure", self._rankings[0]["measure"]
            )
            rows = rows.dropna(subset="time").sort_values(["landmark", "time"])
            for change, first, last in self._largest_change(rows):
                span = words.period(first["landmark"], last["landmark"], findings.time_unit)
                yield f"Over the landmarks from {span}, {change}."

    def _largest_change(self, rows: pd.DataFrame) -> Iterator[tuple[str, Row, Row]]:
        """Describe the model whose first and last rows are furthest apart, if any has two."""
        by_model = (same.to_dict("records") for _, same in rows.groupby("model", sort=False))
        ends = [
            (judged[0], judged[-1])
            for records in by_model
            if len(judged := list(filter(has_interval, records))) > 1
        ]
        if ends:
            first, last = max(ends, key=lambda pair: abs(pair[0]["estimate"] - pair[1]["estimate"]))
            start, end = (
                words.with_limits(r["estimate"], r["low"], r["high"]) for r in (first, last)
            )
            title, whose = short_title(self._findings, first["measure"]), self._one(first["model"])
            overlap = max(first["low"], last["low"]) <= min(first["high"], last["high"])
            doubt = ", which may be chance" if overlap else ""
            yield f"the {title} of {whose} went from {start} to {end}{doubt}", first, last

    def _optimism(self) -> Iterator[str]:
        if corrected := [row for row in self._rankings if row.get("optimism", 0) > 0]:
            most = max(corrected, key=lambda row: row["optimism"])
            lost, whose = words.number(most["optimism"]), self._one(most["model"])
            yield f"Correcting for optimism took {lost} off the {self._title(most)} of {whose}."

    def _case_mix(self) -> Iterator[str]:
        """Explain the expected AUC of the first model that has one, if none was fitted here."""
        findings = self._findings
        if findings.asked.get("whether models are fitted", True):
            return
        rows = last_rows(findings, select(findings.table, "expected_auc")).to_dict("records")
        controls = "" if findings.asked.get("cause") is None else " against all non-cases"
        for row in list(filter(has_interval, rows))[:1]:
            yield (
                f"If the risks of {self._one(row['model'])} were right, its AUC{controls} at "
                f"{last_horizon(findings)} would be {words.number(row['estimate'])} here: a fall "
                "to that from the original study reflects a narrower case mix, and a clearly "
                "larger fall a wrong model."
            )
