"""The findings as the tables and the summary that users get."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from gridfold._base.files import FORMAT_VERSION, StrPath, atomic
from gridfold._base.log import logger
from gridfold._base.tables import write_csv
from gridfold._config.validation import ValidationSettings
from gridfold._system.labels import HYDROGEN_MWH_PER_KG
from gridfold._validation.estimates import Estimate, expectation, share
from gridfold._validation.fixed_plan import ELECTRICITY, HYDROGEN, FixedPlan, Place
from gridfold._validation.year_result import Loss, YearResult

Row = dict[str, Any]

MOST_CAPS = 3
_WHERE = ("scenario", "set", "period")
SHORTFALL_COLUMNS = (*_WHERE, "node", "carrier", "loss_of_load_hours", "unserved", "unit", "peak")
EVENT_COLUMNS = (*_WHERE, "carrier", "start", "end", "hours", "unserved", "unit", "peak", "nodes")
EXPECTATION_COLUMNS = ("set", "period", "node", "carrier", "measure", "unit", "mean", "low", "high")


def _unit(carrier: str) -> tuple[str, float]:
    """The planner's unit of a carrier, and its MWh."""
    return ("kg", HYDROGEN_MWH_PER_KG) if carrier == HYDROGEN else ("MWh", 1.0)


def _amounts(loss: Loss, carrier: str) -> Row:
    unit, size = _unit(carrier)
    return {"unserved": loss.energy / size, "unit": unit, "peak": loss.peak / size}


def _where(found: YearResult) -> Row:
    return {"scenario": found.scenario, "set": found.set_name, "period": found.period}


def _grouped(
    results: Sequence[YearResult], key: Callable[[YearResult], Any]
) -> dict[Any, list[YearResult]]:
    groups = defaultdict(list)
    for found in results:
        groups[key(found)].append(found)
    return groups


def _foresight(failing: list[YearResult]) -> Row:
    known = [found.foresight for found in failing if found.foresight is not None]
    if not known or len(known) < len(failing):
        return dict.fromkeys(("foresight_unserved_mwh", "foresight_unserved_hydrogen_kg", "cause"))
    electricity, hydrogen = (sum(k.get(c, 0.0) for k in known) for c in (ELECTRICITY, HYDROGEN))
    return {
        "foresight_unserved_mwh": electricity,
        "foresight_unserved_hydrogen_kg": hydrogen / HYDROGEN_MWH_PER_KG,
        "cause": "capacity" if any(any(one.values()) for one in known) else "operation",
    }


def _carriers(results: Sequence[YearResult]) -> list[str]:
    found = dict.fromkeys(carrier for one in results for carrier in one.carriers)
    return sorted(found, key=lambda carrier: (carrier != ELECTRICITY, carrier != HYDROGEN))


def _loss(years: Sequence[YearResult], carrier: str) -> Loss:
    return Loss(*np.sum([found.loss(carrier) for found in years], axis=0).tolist())


def _adequacy_row(years: list[YearResult], fixed_plan: FixedPlan) -> Row:
    """Of one scenario. A pathway's modelled years are summed."""
    electricity, hydrogen = _loss(years, ELECTRICITY), _loss(years, HYDROGEN)
    others = (carrier for carrier in _carriers(years) if carrier not in (ELECTRICITY, HYDROGEN))
    failing = [found for found in years if found.first_failure]
    day, time = (failing and failing[0].first_failure) or (None, "")
    name, set_name = years[0].scenario, years[0].set_name
    return {
        "scenario": name,
        "set": set_name,
        "demand_met": not failing,
        "storage_restored": all(found.storage_restored for found in years),
        "loss_of_load_hours": electricity.hours,
        "unserved_mwh": electricity.energy,
        "hydrogen_loss_of_load_hours": hydrogen.hours,
        "unserved_hydrogen_kg": hydrogen.energy / HYDROGEN_MWH_PER_KG,
        "unserved_other_mwh": float(sum(_loss(years, carrier).energy for carrier in others)),
        "shortfall_hours": sum(found.shortfall_hours for found in years),
        "rules_missed_mwh": sum(found.rules_missed for found in years),
        "budgets_kept": all(found.budgets_kept for found in years),
        "first_failing_day": day,
        "first_failing_date": time.partition(" ")[0] if time[4:5] == "-" else time,
        "first_failing_period": failing[0].period if failing else None,
        "storage_change_mwh": sum(found.storage_change for found in years),
        "operating_cost": sum(found.operating_cost for found in years),
        "shedding_cost": sum(found.shedding_cost for found in years),
        "planned_operating_cost": fixed_plan.planned_running.get(name)
        if set_name == "train"
        else None,
        **_foresight(failing),
    }


def adequacy_rows(results: Sequence[YearResult], fixed_plan: FixedPlan) -> list[Row]:
    """The rows of adequacy.csv."""
    scenarios = _grouped(results, lambda found: (found.set_name, found.scenario))
    return [_adequacy_row(years, fixed_plan) for years in scenarios.values()]


def shortfall_rows(results: Sequence[YearResult]) -> Iterator[Row]:
    for found in results:
        for place, loss in found.losses.items():
            if place.node:
                row = _where(found) | place._asdict() | {"loss_of_load_hours": loss.hours}
                yield row | _amounts(loss, place.carrier)


def event_rows(results: Sequence[YearResult], count: int) -> Iterator[Row]:
    """The worst events of each carrier, by unserved energy."""
    for carrier in _carriers(results):
        events = [(e, found) for found in results for e in found.events if e.carrier == carrier]
        for event, found in sorted(events, key=lambda pair: -pair[0].loss.energy)[:count]:
            when = {"start": event.start, "end": event.end, "hours": event.loss.hours}
            what = {"carrier": carrier, "nodes": ", ".join(event.nodes)}
            yield _where(found) | when | what | _amounts(event.loss, carrier)


class _Estimator:
    """Training years were chosen and are no sample: they have weights, and no interval."""

    def __init__(
        self, results: Sequence[YearResult], fixed_plan: FixedPlan, confidence: float
    ) -> None:
        self.confidence, self.weights = confidence, None
        if results[0].set_name == "train":
            names = dict.fromkeys(found.scenario for found in results)
            self.weights = [fixed_plan.probability[name] for name in names]

    def mean(self, values: Sequence[float], least: float = 0.0) -> Estimate:
        if self.weights is None:
            return expectation(values, self.confidence, least)
        return Estimate(float(np.average(values, weights=self.weights)))

    def share(self, flags: Sequence[bool]) -> Estimate:
        return share(flags, self.confidence) if self.weights is None else self.mean(flags)


def expectation_rows(
    results: Sequence[YearResult], fixed_plan: FixedPlan, confidence: float
) -> Iterator[Row]:
    """LOLE and EENS for each set, modelled year, node and carrier."""
    for (set_name, period), years in _grouped(results, lambda f: (f.set_name, f.period)).items():
        estimator = _Estimator(years, fixed_plan, confidence)
        places: dict[Place, None] = dict.fromkeys(p for found in years for p in found.losses)
        for place in sorted(places, key=lambda place: bool(place.node)):
            losses = [found.losses.get(place, Loss()) for found in years]
            unit, size = _unit(place.carrier)
            for measure, its_unit, values in (
                ("lole", "h", [loss.hours for loss in losses]),
                ("eens", unit, [loss.energy / size for loss in losses]),
            ):
                what = {"set": set_name, "period": period, "measure": measure, "unit": its_unit}
                yield what | place._asdict() | estimator.mean(values)._asdict()


def set_summary(results: Sequence[YearResult], fixed_plan: FixedPlan, confidence: float) -> Row:
    """Of one set of scenarios. Shortfalls are per modelled year, and costs for all of them."""
    rows, estimator = (
        adequacy_rows(results, fixed_plan),
        _Estimator(results, fixed_plan, confidence),
    )
    estimates = {
        name: estimator.mean([row[column] / len(fixed_plan.periods) for row in rows])
        for name, column in (
            ("lole_hours", "loss_of_load_hours"),
            ("eens_mwh", "unserved_mwh"),
            ("hydrogen_lole_hours", "hydrogen_loss_of_load_hours"),
            ("hydrogen_eens_kg", "unserved_hydrogen_kg"),
            ("shortfall_hours", "shortfall_hours"),
        )
    }
    estimates["failing_share"] = estimator.share([not row["demand_met"] for row in rows])
    costs = [fixed_plan.capital_cost + row["operating_cost"] for row in rows]
    estimates["operated_cost"] = estimator.mean(costs, -np.inf)
    estimates["shedding_cost"] = estimator.mean([row["shedding_cost"] for row in rows])
    counts = {key: sum(row[key] for row in rows) for key in ("demand_met", "storage_restored")}
    scenarios, periods = (
        list(_grouped(results, lambda f: f.scenario).values()),
        len(fixed_plan.periods),
    )
    carriers = {}
    for carrier in _carriers(results):
        (unit, size), losses = _unit(carrier), [_loss(years, carrier) for years in scenarios]
        carriers[carrier] = {
            "lole_hours": estimator.mean([loss.hours / periods for loss in losses])._asdict(),
            "eens": estimator.mean([loss.energy / size / periods for loss in losses])._asdict(),
            "unit": unit,
        }
    return {
        "scenarios": len(rows),
        **counts,
        **{key: estimate._asdict() for key, estimate in estimates.items()},
        "carriers": carriers,
        "missed_caps": _missed_caps(scenarios),
    }


def _missed_caps(scenarios: Sequence[Sequence[YearResult]]) -> Row:
    """For each cap or target that some scenario misses: how many do, and the worst of them."""
    missed: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for found in (found for years in scenarios for found in years):
        for name, amount in found.overshoots.items():
            missed[name][found.scenario] += amount
    return {
        name: {
            "scenarios": len(own),
            "worst": max(own, key=own.__getitem__),
            "overshoot": max(own.values()),
        }
        for name, own in missed.items()
    }


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def in_words(estimate: Row, unit: str) -> str:
    """Such as "4.1 h (1.2 to 9.9)"."""
    text = f"{_number(estimate['mean'])} {unit}"
    if estimate["low"] is None:
        return text
    return f"{text} ({_number(estimate['low'])} to {_number(estimate['high'])})"


def headline(title: str, summary: Row) -> str:
    """A set's summary in one line."""
    text = (
        f"{title}: demand met in {summary['demand_met']} of {summary['scenarios']}, storage "
        f"restored in {summary['storage_restored']}. LOLE {in_words(summary['lole_hours'], 'h')}, "
        f"EENS {in_words(summary['eens_mwh'], 'MWh')}"
    )
    for carrier, own in summary["carriers"].items():
        if carrier != ELECTRICITY and own["eens"]["mean"]:
            text += f", {carrier} {in_words(own['eens'], own['unit'])}"
    caps = list(summary["missed_caps"].items())
    for name, own in caps[:MOST_CAPS]:
        text += f". The limit {name!r} is missed"
        if summary["scenarios"] > 1:
            text += f" in {own['scenarios']} of them, and most in the year {own['worst']},"
        text += f" by {_number(own['overshoot'])}"
    text += f", and {len(caps) - MOST_CAPS} more limits are missed" * (len(caps) > MOST_CAPS)
    return f"{text}."


def write_json(content: Row, path: StrPath) -> None:
    with atomic(path) as partial:
        stored = {"format_version": FORMAT_VERSION, **content}
        partial.write_text(json.dumps(stored, indent=2, allow_nan=False) + "\n")


def write_validation(
    results: Sequence[YearResult],
    fixed_plan: FixedPlan,
    settings: ValidationSettings,
    *,
    adequacy: StrPath,
    shortfalls: StrPath,
    events: StrPath,
    expectations: StrPath,
    summary: StrPath,
) -> None:
    """Write the files of the target `validate`, and say what they come to."""
    confidence = settings.confidence
    sets = {
        name: set_summary(own, fixed_plan, confidence)
        for name, own in _grouped(results, lambda found: found.set_name).items()
    }
    write_csv(adequacy_rows(results, fixed_plan), adequacy)
    write_csv(shortfall_rows(results), shortfalls, SHORTFALL_COLUMNS)
    write_csv(event_rows(results, settings.events), events, EVENT_COLUMNS)
    write_csv(expectation_rows(results, fixed_plan, confidence), expectations, EXPECTATION_COLUMNS)
    content = {
        "plan": "brought" if fixed_plan.brought else "study",
        "controller": settings.controller,
        "look_ahead": settings.look_ahead if settings.controller == "rolling_horizon" else 0,
        "confidence": confidence,
        "hours": results[0].hours,
        "synthetic_weather": fixed_plan.synthetic,
        "capital_cost": fixed_plan.capital_cost,
        "planned_cost": fixed_plan.planned_cost,
        "sets": sets,
    }
    write_json(content, summary)
    titles = {"train": "Training years without foresight", "test": "Test years"}
    for name, own in sets.items():
        logger.info(headline(titles[name], own))
