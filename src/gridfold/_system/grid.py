"""Demand, lost load, lines and pipelines."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridfold._config.technologies import Connection
from gridfold._system.builder import NetworkBuilder
from gridfold._system.labels import HYDROGEN_MWH_PER_KG, LOST_LOAD, MW_PER_UNIT
from gridfold._system.sizing import add_mirror, sized_vintages


def add_demand(builder: NetworkBuilder, node: str) -> None:
    demand = builder.system.demand
    # A net demand is negative where local generation exceeds it.
    electricity = builder.hourly(demand.electricity, node, "demand.electricity", least=-np.inf)
    electricity *= builder.by_year(demand.electricity_factor, node, default=1.0)
    hydrogen = builder.hourly(demand.hydrogen, node, "demand.hydrogen") * HYDROGEN_MWH_PER_KG
    hydrogen *= builder.by_year(demand.hydrogen_factor, node, default=1.0)
    electricity *= 1 + demand.margin * (electricity > 0)
    hydrogen *= 1 + demand.margin
    for carrier, power in (("electricity", electricity), ("hydrogen", hydrogen)):
        if power.any():
            bus = builder.bus(node, carrier)
            name = f"{node} {carrier} demand"
            builder.add("Load", name, bus=bus, carrier=carrier, node=node, p_set=power)

    price = builder.by_year(builder.system.value_of_lost_load, node)
    if price.any() and electricity.max() > 0:
        # Bounded by the demand, so that it cannot feed exports, stores or electrolysers.
        peak = float(electricity.max())
        builder.add(
            "Generator",
            f"{node} {LOST_LOAD}",
            bus=builder.bus(node),
            carrier=LOST_LOAD,
            technology=LOST_LOAD,
            kind=LOST_LOAD,
            node=node,
            p_nom=peak,
            p_max_pu=electricity.clip(min=0) / peak,
            marginal_cost=price,
        )


def add_connections(
    builder: NetworkBuilder, connections: Sequence[Connection], kind: str, carrier: str, unit: str
) -> None:
    seen: Counter[str] = Counter()
    for line in connections:
        technology = kind if line.type is None else f"{line.type} {kind}"
        stem = f"{line.start}-{line.to} {technology}"
        seen[stem] += 1
        if seen[stem] > 1:
            stem += f" #{seen[stem]}"
        labels: dict[str, Any] = {"carrier": technology, "technology": technology, "kind": kind}
        labels |= {"node": line.start, "to_node": line.to, "unit_size": line.unit_size or np.nan}
        start, end = builder.bus(line.start, carrier), builder.bus(line.to, carrier)
        cost = builder.by_year(line.marginal_cost, None) / MW_PER_UNIT[unit]
        flow = {"efficiency": 1 - line.loss, "marginal_cost": cost, "length": line.length or 0.0}
        # A flow that may be negative would earn its cost, and gain its loss, on the way back.
        two_way = not line.loss and not np.any(cost)
        for one in sized_vintages(builder, "Link", stem, line, None, unit, **labels):
            least = -1.0 if two_way else 0.0
            builder.add(
                "Link", one.name, bus0=start, bus1=end, p_min_pu=least, **flow, **one.attributes
            )
            if not two_way:
                add_mirror(builder, one, "back", bus0=end, bus1=start, **flow)
