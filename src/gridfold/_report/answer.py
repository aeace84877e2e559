"""The top of the report: the result in plain words."""

from typing import Any, NamedTuple

from gridfold._report.adequacy import SETS, Adequacy
from gridfold._report.plot_data import PlotData
from gridfold._report.style import at_least, capitalised, number, percent, quantity
from gridfold._system.labels import LOST_LOAD

_ENDINGS = {
    "round_limit": "The search stopped at its limit on rounds.",
    "time_limit": "The search stopped at its time limit.",
    "halted": "The method stopped by its own rule.",
    "solver_failed": "The search stopped because no solver could go on.",
}


class Figure(NamedTuple):
    label: str
    value: str
    note: str


class Notice(NamedTuple):
    title: str
    text: str
    is_warning: bool


def demand_mwh(plot_data: PlotData) -> float:
    """Of all carriers of energy, with the periods weighted as in the cost."""
    by_period = plot_data.bills.query("unit == 'MWh'").groupby("period")["demand"].sum()
    return float(sum(mwh * plot_data.clocks[period].discount for period, mwh in by_period.items()))


def _cost(plot_data: PlotData) -> list[Figure]:
    cost = plot_data.summary["cost"]
    if cost is None:
        return [Figure("Cost", "Unknown", "no plan is known to hold in every hour")]
    span = plot_data.span
    if plot_data.is_pathway:
        weighted = any(clock.discount != 1 for clock in plot_data.clocks.values())
        each = "" if span == "a year" else f", {span.removeprefix('in ')} each"
        span = (
            f"{'weighted ' if weighted else ''}sum of {len(plot_data.clocks)} modelled years{each}"
        )
    figures = [Figure("Cost", quantity(cost, "EUR", 4), span)]
    if (demand := demand_mwh(plot_data)) > 0:
        carriers = plot_data.bills.query("unit == 'MWh' and demand > 0")["carrier"].unique()
        served = " and ".join(carriers) if len(carriers) <= 2 else f"{len(carriers)} carriers"
        note = f"over {quantity(demand, 'MWh')} of demand for {served}"
        figures.append(Figure("Cost per MWh", f"{number(cost / demand)} EUR", note))
    return figures


def _unseen(adequacy: Adequacy | None) -> Figure:
    if adequacy is None or not adequacy.unseen:
        return Figure("Unseen years", "Not tested", "this plan has met no other weather")
    met, count = (
        sum(own[key] for own in adequacy.unseen.values()) for key in ("demand_met", "scenarios")
    )
    note = "met all demand"
    if len(adequacy.unseen) > 1:
        parts = (f"{own['demand_met']} {name}" for name, own in adequacy.unseen.items())
        note += f": {' and '.join(parts)} years"
    elif met < count:
        (own,) = adequacy.unseen.values()
        note += f"; short for {quantity(own['shortfall_hours']['mean'], 'h')} {adequacy.span}"
    return Figure("Unseen years", f"{met} of {count}", note)


def _emissions(plot_data: PlotData) -> list[Figure]:
    if not plot_data.has_dispatch:
        return []
    last, rows, caps = [*plot_data.clocks][-1], plot_data.emissions, plot_data.caps
    tonnes, caps = rows.loc[rows["period"] == last, "co2"], caps[caps["period"] == last]
    if caps.empty and not (tonnes.abs() > 1e-3).any():
        return []
    note = f"{plot_data.energy_span}{f', in {last}' if last else ''}"
    if len(caps) == 1 and caps["price"].iloc[0] > 0.005:
        note += f", at a CO2 price of {quantity(caps['price'].iloc[0], 'EUR/t')}"
    return [Figure("CO2 emissions", quantity(round(tonnes.sum(), 3), "t"), note)]


def _period_gap(plot_data: PlotData) -> float | None:
    """Return the widest gap among the periods of a myopic pathway, if each has one."""
    gaps = [period["gap"] for period in plot_data.summary.get("periods", ())]
    return None if not gaps or None in gaps else round(max(*gaps, 0), 8)


def key_figures(plot_data: PlotData, adequacy: Adequacy | None) -> list[Figure]:
    gap, allowed = plot_data.summary["gap"], percent(plot_data.summary["allowed_gap"])
    proof = Figure("Proven gap", "None", "nothing is proven of the best plan")
    if gap is not None:
        proof = Figure("Proven gap", percent(round(gap, 8), 3), f"{allowed} was asked for")
    elif (gap := _period_gap(plot_data)) is not None:
        proof = Figure("Proven gap", percent(gap, 3), "in each period; none for the whole pathway")
    return [*_cost(plot_data), proof, *_emissions(plot_data), _unseen(adequacy)]


def _proof(plot_data: PlotData) -> str:
    summary = plot_data.summary
    cost, bound, gap = (summary[key] for key in ("cost", "lower_bound", "gap"))
    ending = _ENDINGS.get(summary["status"], "")
    floor = f"No plan for this study can cost less than {at_least(bound, 'EUR')}"
    if summary["check_faults"]:
        return f"The plan failed the independent check. Do not use it: {summary['check_faults']}"
    if cost is None:
        proven = "" if bound is None else f" {floor}."
        return f"{ending} It found no plan that is known to hold in every hour.{proven}"
    count = len(plot_data.probability)
    years = f" of the {count} {plot_data.scenario_word}s that it was made for" if count > 1 else ""
    is_hourly = all((clock.hours == 1).all() for clock in plot_data.clocks.values())
    step = "hour" if is_hourly else "snapshot"
    checked = f"{ending} An independent check confirms that the plan holds in every {step}{years}."
    if periods := summary.get("periods"):
        gap = _period_gap(plot_data)
        within = f"is within {percent(gap, 3)} of its own optimum"
        return checked + f" Each of its {len(periods)} periods {within}." * (gap is not None)
    if bound is None or gap is None:
        return f"{checked} The method proves no lower bound, so a much cheaper plan may exist."
    if gap < 1e-8:
        return f"{checked} No plan for this study is cheaper."
    return (
        f"{checked} It costs {quantity(cost, 'EUR', 6)}. {floor}, so a perfect one would save at "
        f"most {quantity(cost - bound, 'EUR')}, or {percent(gap, 3)}."
    )


def verdict(plot_data: PlotData, adequacy: Adequacy | None) -> list[str]:
    """Paragraphs on what is proven, and on what is not."""
    said = [_proof(plot_data).strip()]
    if plot_data.has_dispatch:
        lost = plot_data.assets.loc[plot_data.assets["kind"] == LOST_LOAD, "technology"]
        energy = plot_data.energy
        shed = energy.loc[energy["technology"].isin(lost), "supplied"].sum() / len(plot_data.clocks)
        if shed > 1e-3:
            said.append(
                f"The plan leaves {quantity(shed, 'MWh')} of demand unmet {plot_data.energy_span}, "
                "since that costs less than serving it at the study's value of lost load."
            )
    if adequacy and adequacy.unseen:
        said += (_operated(adequacy, name, own) for name, own in adequacy.unseen.items())
        sets = adequacy.unseen.values()
        if any(own["demand_met"] < own["scenarios"] for own in sets):
            said[-1] += " The proven gap is about cost, and says nothing of other weather."
        if sum(own["scenarios"] for own in sets) < 20:
            said[-1] += " So few years give only a rough idea of the risk."
    return [*said, *plot_data.summary.get("notes", ())]


def _years(name: str, count: int) -> str:
    """Such as "4 test years"."""
    return f"{count} {SETS[name].lower().removesuffix('s' * (count == 1))}"


def _operated(adequacy: Adequacy, name: str, own: dict[str, Any]) -> str:
    count, met, short = own["scenarios"], own["demand_met"], own["shortfall_hours"]
    outcome = f"met all demand in {'each' if met == count else met or 'none'}"
    if count == 1:
        outcome = "met all demand" if met else "did not meet all demand"
    text = (
        f"Operated without foresight in {_years(name, count)} that it was not made for, the plan "
        f"{outcome}."
    )
    if met < count:
        likely = ""
        if short["high"] is not None:
            level = percent(adequacy.summary["confidence"], 3)
            likely = f" ({number(short['low'])} to {number(short['high'])}, at {level} confidence)"
        text += (
            f" On average it fell short for {quantity(short['mean'], 'h')} {adequacy.span}{likely}."
        )
    return " ".join([text, *adequacy.missed_caps(name)])


def reliability_notice(adequacy: Adequacy | None, settings: dict[str, Any]) -> Notice | None:
    """For the top of the report: whether the plan meets the standard, and else what to change."""
    if adequacy is None or not adequacy.unseen:
        return None
    target = settings.get("reliability") or {}
    standard = target.get("lole", settings.get("validation", {}).get("standard", 3.0))
    said, missed, has_failures = [], [], False
    for name, own in adequacy.unseen.items():
        hours = own["shortfall_hours"]["mean"] * 8760 / adequacy.summary["hours"]
        if name == "fresh" and adequacy.reliability:
            hours = adequacy.reliability["lole"]["mean"]
        failed = own["scenarios"] - own["demand_met"]
        mean = f", for {quantity(hours, 'h')} a year on average" if failed else ""
        years = _years(name, own["scenarios"])
        if own["scenarios"] == 1:
            said.append(f"It {'falls' if failed else 'is never'} short in its {years}{mean}.")
        else:
            said.append(f"It falls short in {failed or 'none'} of {years}{mean}.")
        missed += [name] * (hours > standard)
        has_failures |= failed > 0
    said.append(f"The standard allows {quantity(standard, 'h')} of shortfall a year.")
    margin = settings.get("demand", {}).get("margin", 0.0)
    advice = f"raise demand.margin, now {number(margin)}, to {number(margin + 0.05)}, or "
    advice += "raise reliability.max_steps." if target else "add years to scenarios.train."
    if missed:
        title = f"The plan misses its {' and '.join(missed)} years."
        return Notice(title, " ".join([*said, capitalised(advice)]), True)
    said += [f"For a firmer plan: {advice}"] * has_failures
    title = f"The plan meets the reliability standard in its {' and '.join(adequacy.unseen)} years."
    return Notice(title, " ".join(said), False)
