"""The verdict on each step of the reliability loop, and on its last plan.

Each step has a pool of its own. The last pool has thus had no part in the last plan, but it did
decide when to stop, so the final figures come from yet other years.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gridfold._base.files import StrPath, require_format
from gridfold._base.log import logger
from gridfold._base.tables import write_csv
from gridfold._config.validation import ReliabilitySettings
from gridfold._validation.estimates import Estimate, expectation
from gridfold._validation.fixed_plan import FixedPlan
from gridfold._validation.tables import headline, in_words, set_summary, write_json
from gridfold._validation.year_result import YearResult

HOURS_A_YEAR = 8760
Step = dict[str, Any]
"""A row of steps.csv."""


def read_steps(files: Iterable[StrPath]) -> list[Step]:
    steps = []
    for file in files:
        steps.append(json.loads(Path(file).read_text()))
        require_format(steps[-1].pop("format_version", None), file)
    return steps


def yearly_lole(findings: Sequence[YearResult], confidence: float) -> Estimate:
    """The hours with any shortfall in a whole year. Of a pathway, in its worst modelled year."""
    hours = defaultdict(list)
    for found in findings:
        hours[found.period].append(found.shortfall_hours * HOURS_A_YEAR / found.hours)
    return max((expectation(own, confidence) for own in hours.values()), key=lambda e: e.mean)


def judge(
    pool: Sequence[YearResult],
    fixed_plan: FixedPlan,
    step: int,
    settings: ReliabilitySettings,
    confidence: float,
) -> Step:
    """The step's row. It adds no year once the target holds, or the steps are used up."""
    lole = yearly_lole(pool, confidence)
    missing: dict[str, float] = defaultdict(float)
    for found in pool:
        if found.first_failure:
            missing[found.scenario] += found.unserved + found.rules_missed
    goes_on = lole.mean > settings.lole and step < settings.max_steps
    added = sorted(missing, key=lambda name: -missing[name])[: settings.add] if goes_on else []
    logger.info(
        f"Reliability step {step}: a plan on {len(fixed_plan.probability)} years has a LOLE of "
        f"{in_words(lole._asdict(), 'h')} in the pool, for a target of {settings.lole:g} h."
        + (f" Adding {', '.join(added)}." if added else "")
    )
    return {
        "step": step,
        "training_years": len(fixed_plan.probability),
        "cost": fixed_plan.planned_cost,
        "pool_lole": lole.mean,
        "pool_low": lole.low,
        "pool_high": lole.high,
        "added": added,
    }


def write_reliability(
    steps: Sequence[Step],
    fresh: Sequence[YearResult],
    fixed_plan: FixedPlan,
    settings: ReliabilitySettings,
    confidence: float,
    *,
    table: StrPath,
    summary: StrPath,
) -> None:
    """Write the steps, and the verdict of the fresh years on the last plan."""
    lole, measured = yearly_lole(fresh, confidence), set_summary(fresh, fixed_plan, confidence)
    met = lole.mean <= settings.lole
    write_csv([step | {"added": " ".join(step["added"])} for step in steps], table)
    content = {
        "target": settings.lole,
        "steps": len(steps),
        "ended": "target" if steps[-1]["pool_lole"] <= settings.lole else "step_limit",
        "target_met": met,
        "lole": lole._asdict(),
        "confidence": confidence,
        "planned_cost": fixed_plan.planned_cost,
        "fresh": measured,
    }
    write_json(content, summary)
    logger.info(
        f"{headline('Fresh years', measured)}\nThe target of {settings.lole:g} h a year is "
        f"{'met' if met else 'NOT met'} in them: {in_words(lole._asdict(), 'h')} with any "
        "shortfall in a whole year."
    )
