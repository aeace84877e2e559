"""The top of the report: the result in plain words."""

from typing import Any, NamedTuple

from gridfold._report.adequacy import Adequacy
from gridfold._report.plot_data import PlotData
from gridfold._report.style import number, percent, quantity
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
    """Of all carriers, with the periods weighted as in the cost."""
    by_period = plot_data.bills.groupby("period")["demand"].sum()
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
        carriers = plot_data.bills.loc[plot_data.bills["demand"] > 0, "carrier"].unique()
        served = " and ".join(carriers) if len(carriers) <= 2 else "all"
        note = f"over {quantity(demand, 'MWh')} of {served} demand"
        figures.append(Figure("Cost per MWh", f"{number(cost / demand)} EUR", note))
    return figures


def _unseen(adequacy: Adequacy | None) -> Figure:
    if adequacy is None or (unseen := adequacy.unseen) is None:
        return Figure("Unseen years", "Not tested", "this plan has met no other weather")
    short = quantity(unseen["shortfall_hours"]["mean"], "h")
    note = "met all demand"
    if unseen["demand_met"] < unseen["scenarios"]:
        note += f"; short for {short} {adequacy.span}"
    return Figure("Unseen years", f"{unseen['demand_met']} of {unseen['scenarios']}", note)


def key_figures(plot_data: PlotData, adequacy: Adequacy | None) -> list[Figure]:
    gap, allowed = plot_data.summary["gap"], percent(plot_data.summary["allowed_gap"])
    proof = Figure("Proven gap", "None", "nothing is proven of the best plan")
    if gap is not None:
        proof = Figure("Proven gap", percent(round(gap, 8), 3), f"{allowed} was asked for")
    return [*_cost(plot_data), proof, _unseen(adequacy)]


def _proof(plot_data: PlotData) -> str:
    summary = plot_data.summary
    cost, bound, gap = (summary[key] for key in ("cost", "lower_bound", "gap"))
    ending = _ENDINGS.get(summary["status"], "")
    floor = f"No plan for this study can cost less than {quantity(bound, 'EUR', 4)}"
    if summary["check_faults"]:
        return f"The plan failed the independent check. Do not use it: {summary['check_faults']}"
    if cost is None:
        proven = "" if bound is None else f" {floor}."
        return f"{ending} It found no plan that is known to hold in every hour.{proven}"
    count = len(plot_data.probability)
    years = f" of the {count} scenarios that it was made for" if count > 1 else ""
    checked = f"{ending} An independent check confirms that the plan holds in every hour{years}."
    if periods := summary.get("periods"):
        gaps = [period["gap"] for period in periods]
        proven = (
            ""
            if None in gaps
            else f" Each is within {percent(max(*gaps, 0), 3)} of its own optimum."
        )
        return f"{checked} Its {len(periods)} periods were planned one at a time.{proven}"
    if bound is None or gap is None:
        return f"{checked} The method proves no lower bound, so a much cheaper plan may exist."
    if gap < 1e-8:
        return f"{checked} No plan for this study is cheaper."
    return (
        f"{checked} {floor}, so a perfect one would save at most "
        f"{quantity(cost - bound, 'EUR')}, or {percent(gap, 3)}."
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
                f"The plan leaves {quantity(shed, 'MWh')} of demand unmet {plot_data.span}, since "
                "that costs less than serving it at the study's value of lost load."
            )
    if adequacy and (unseen := adequacy.unseen):
        count, met = unseen["scenarios"], unseen["demand_met"]
        text = (
            f"Operated without foresight in {count} year{'s' * (count > 1)} that it was not made "
            f"for, the plan met all demand in {met or 'none'}."
        )
        if met < count:
            short, likely = unseen["shortfall_hours"], ""
            if short["high"] is not None:
                level = percent(adequacy.summary["confidence"], 3)
                likely = (
                    f" ({number(short['low'])} to {number(short['high'])}, at {level} confidence)"
                )
            text += (
                f" On average it fell short for {quantity(short['mean'], 'h')} {adequacy.span}"
                f"{likely}. The proven gap is about cost, and says nothing of other weather."
            )
        if count < 20:
            text += " So few years give only a rough idea of the risk."
        said.append(text)
    return [*said, *plot_data.summary.get("notes", ())]


def reliability_notice(adequacy: Adequacy | None, settings: dict[str, Any]) -> Notice | None:
    """For the top of the report: whether the plan meets the standard, and else what to change."""
    if adequacy is None or (unseen := adequacy.unseen) is None:
        return None
    target = settings.get("reliability") or {}
    standard = target.get("lole", settings.get("validation", {}).get("standard", 3.0))
    hours = unseen["shortfall_hours"]["mean"] * 8760 / adequacy.summary["hours"]
    count, failed = unseen["scenarios"], unseen["scenarios"] - unseen["demand_met"]
    text = (
        f"It falls short in {failed} of {count}, for {quantity(hours, 'h')} a year on average."
        if failed
        else f"It falls short in none of {count}."
    )
    text += f" The standard allows {quantity(standard, 'h')} of shortfall a year."
    margin = settings.get("demand", {}).get("margin", 0.0)
    advice = f"Raise demand.margin, now {number(margin)}, to {number(margin + 0.05)}, or "
    advice += "raise reliability.max_steps." if target else "add years to scenarios.train."
    if hours > standard:
        return Notice("The plan misses its test years.", f"{text} {advice}", True)
    if failed:
        text += f" For a firmer plan: {advice[0].lower()}{advice[1:]}"
    return Notice("The plan meets the reliability standard in its test years.", text, False)
