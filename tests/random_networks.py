"""Small random networks that mix what gridfold handles. Each is feasible, and repeats by seed.

    random_network(3)                              # the seed picks the features
    random_network(3, {"stores", "ramps"}, snapshots=48, buses=2)
    random_network(3, PYPSA_FEATURES)              # all that `n.optimize()` knows

Each bus has a dear supply and a sink without limits. All that is forced (set points, floors,
equations) can therefore be met, and each cap binds at a price.
"""

import numpy as np
import pandas as pd
import pypsa

from gridfold._system.extras import (
    CapacityLimit,
    EnergyBudget,
    Extras,
    Fleet,
    Ramp,
    Tie,
    write_extras,
)

PYPSA_FEATURES = frozenset(
    {
        "weightings",
        "varying",
        "stores",
        "storage_units",
        "standing_loss",
        "initial_levels",
        "inflow",
        "multi_links",
        "processes",
        "lines",
        "transformers",
        "ramps",
        "set_points",
        "energy_limits",
        "co2_cap",
        "operational_limit",
        "expansion_limits",
        "overnight_cost",
        "signs",
        "inactive",
        "scenarios",
        "risk",
        "periods",
        "growth",
    }
)
EXTRA_FEATURES = frozenset({"ties", "shared_limits", "fleets", "hydro_ramps", "targets"})
"""gridfold's own equations. They rule out "weightings", and need `solve_direct` as the oracle."""

_NEEDS = {
    "risk": "scenarios",
    "growth": "periods",
    "transformers": "lines",
    "standing_loss": "stores",
    "initial_levels": "stores",
    "inflow": "storage_units",
}
PERIODS = (2030, 2040, 2050)
IS_TRANSLATED = pypsa.__version__.startswith("1.4.")
"""False under `make test-pypsa-eur`, where only PyPSA's own model is solved."""


def random_features(seed, among=PYPSA_FEATURES):
    rng = np.random.default_rng([seed, 1])
    rare = {"scenarios", "risk", "periods", "growth"}
    return {name for name in sorted(among) if rng.random() < (0.2 if name in rare else 0.5)}


def random_network(seed, features=None, *, snapshots=None, buses=None):
    """`snapshots` is the number in each period: by default 24 to 400 in all, and mostly few."""
    features = random_features(seed) if features is None else set(features)
    if unknown := features - PYPSA_FEATURES - EXTRA_FEATURES:
        raise ValueError(f"unknown features: {sorted(unknown)}")
    features |= {_NEEDS[name] for name in features & _NEEDS.keys()}
    if features & EXTRA_FEATURES:
        features.discard("weightings")
    return _Builder(seed, features, snapshots, buses).build()


def solve_with_pypsa(network):
    """Solve in place with `n.optimize()`, and return the optimum in EUR."""
    outcome = network.optimize(
        multi_investment_periods=network.has_investment_periods,
        include_objective_constant=False,
        log_to_console=False,
        io_api="direct",
        solver_options={"threads": 1},
    )
    assert outcome == ("ok", "optimal")
    return network.objective


class _Builder:
    def __init__(self, seed, features, snapshots, buses):
        self.rng = rng = np.random.default_rng(seed)
        self.features = features
        self.periods = PERIODS if "periods" in features else (None,)
        drawn = int(24 + 376 * rng.random() ** 4) // len(self.periods)
        self.hours = snapshots or drawn
        least = 3 if "lines" in features else 1
        self.buses = [f"bus {i}" for i in range(max(buses or rng.integers(1, 5), least))]
        self.n = pypsa.Network()
        self.extras = {}
        self.tables = {"Carrier": {}, "Bus": {}}

    def add(self, component, name, **attributes):
        self.tables.setdefault(component, {})[name] = attributes

    def write_tables(self):
        """One `n.add` for each component, since each call takes long."""
        for component, rows in self.tables.items():
            source = self.n.components[component]
            defaults = {**source.defaults["default"], "bus2": "", "efficiency2": 1.0, "rate2": 1.0}
            static, varying = {}, {}
            for place, (name, attributes) in enumerate(rows.items()):
                for attribute, value in attributes.items():
                    column = static.setdefault(attribute, [defaults[attribute]] * len(rows))
                    if isinstance(value, pd.Series):
                        varying.setdefault(attribute, {})[name] = value
                    else:
                        column[place] = value
            self.n.add(component, list(rows), **static)
            for attribute, series in varying.items():
                source.dynamic[attribute] = pd.DataFrame(series).rename_axis(columns="name")

    def has(self, feature):
        return feature in self.features

    def uniform(self, low, high):
        return float(self.rng.uniform(low, high))

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def wave(self, low, high):
        """A series that drifts over the days, with noise."""
        t = np.arange(len(self.n.snapshots))
        swing = sum(np.sin(t / self.uniform(2, 30) + self.uniform(0, 6)) for _ in range(2))
        share = np.clip(0.5 + 0.25 * swing + self.rng.normal(0, 0.08, len(t)), 0, 1)
        return pd.Series(low + (high - low) * share, self.n.snapshots)

    def value(self, low, high):
        varies = self.has("varying") and self.rng.random() < 0.5
        return self.wave(low, high) if varies else self.uniform(low, high)

    def sparse(self, low, high):
        """A set point in a few snapshots."""
        return self.wave(low, high).where(self.rng.random(len(self.n.snapshots)) < 0.1)

    def sized(self, nominal, price, fixed=None):
        """Attributes of a capacity that costs about `price` EUR per unit and hour."""
        if fixed and self.rng.random() < 0.3:
            return {nominal: fixed * self.uniform(0.5, 1.5)}
        cost = price * self.uniform(0.7, 1.3) * self.span
        attributes = {f"{nominal}_extendable": True, "capital_cost": cost}
        if fixed and self.rng.random() < 0.3:
            attributes[f"{nominal}_min"] = fixed * self.uniform(0, 0.3)
            attributes[f"{nominal}_max"] = fixed * self.uniform(0.5, 3)
        if self.has("overnight_cost") and self.rng.random() < 0.6:
            attributes |= {
                "capital_cost": 0.0,
                "overnight_cost": 12 * price * 8760,
                "discount_rate": self.pick(0.0, 0.07),
                "lifetime": 25.0,
                "build_year": 2030,
                "fom_cost": 0.1 * cost,
            }
        return attributes

    def life(self):
        if not self.has("periods"):
            return {}
        return {"build_year": self.pick(2020, 2030, 2040), "lifetime": self.pick(15.0, 25.0, 60.0)}

    def levels(self, level, cyclic, initial):
        attributes = {cyclic: True}
        if self.has("initial_levels") and self.rng.random() < 0.6:
            attributes = {f"{level}_initial": initial}
        if self.has("periods"):
            attributes[f"{cyclic}_per_period"] = self.rng.random() < 0.3
            attributes[f"{level}_initial_per_period"] = self.rng.random() < 0.3
        if self.has("standing_loss"):
            attributes["standing_loss"] = self.value(0, 0.02)
        return attributes

    def counted(self, carrier):
        """PyPSA fails on a global constraint that counts a store over scenarios and periods."""
        return "AC" if self.has("scenarios") and self.has("periods") else carrier

    def build(self):
        self.add_time()
        for carrier in ("AC", "wind", "solar", "water", "hydrogen", "heat", "grid", "gas", "coal"):
            self.add("Carrier", carrier, co2_emissions={"gas": 0.2, "coal": 0.35}.get(carrier, 0.0))
        for bus in self.buses:
            self.add_node(bus)
        self.add_connections()
        for feature in sorted(self.features - {"scenarios"}):
            getattr(self, f"add_{feature}", lambda: None)()
        self.write_tables()
        if self.extras:
            write_extras(self.n, Extras(**self.extras))
        if self.has("scenarios"):
            self.add_scenarios()
        return self.n

    def add_time(self):
        n = self.n
        n.set_snapshots(pd.date_range("2030-01-01", periods=self.hours, freq="h"))
        if self.has("weightings"):
            lengths = self.rng.choice([0.5, 1.0, 2.0, 3.0], self.hours)
            n.snapshot_weightings["stores"] = self.pick(lengths, lengths, 1.0)
            n.snapshot_weightings["generators"] = lengths * self.pick(1.0, 2.0)
            n.snapshot_weightings["objective"] = lengths * self.pick(1.0, 5.0)
        self.span = float(n.snapshot_weightings["objective"].sum())
        self.demand = 100 * len(self.buses) * float(n.snapshot_weightings["generators"].sum())
        """MWh in one period, roughly."""
        if self.has("periods"):
            n.set_investment_periods(list(PERIODS))
            n.investment_period_weightings["objective"] = [8.0, 5.0, 3.0]
            n.investment_period_weightings["years"] = self.pick(1.0, [10.0, 10.0, 5.0])

    def add_bus(self, bus, carrier, load):
        self.add("Bus", bus, carrier=carrier, v_nom=220.0)
        self.add("Load", f"{bus} load", bus=bus, p_set=self.wave(0.6 * load, 1.4 * load))
        self.add("Generator", f"{bus} backup", bus=bus, p_nom=1e4, marginal_cost=900.0)
        sink = {"p_min_pu": -1.0, "p_max_pu": 0.0, "marginal_cost": -20.0}
        self.add("Generator", f"{bus} sink", bus=bus, p_nom=1e4, **sink)

    def add_node(self, bus):
        n = self.n
        self.add_bus(bus, "AC", self.uniform(60, 140))
        sun = np.maximum(np.sin((np.arange(len(n.snapshots)) % 24 - 6) * np.pi / 12), 0).round(9)
        for carrier, price, profile in (
            ("wind", 18, self.wave(0, 0.9).round(2)),
            ("solar", 8, sun * self.wave(0.4, 0.9)),
        ):
            for year in self.periods:
                attributes = self.sized("p_nom", price, 200)
                if year:
                    attributes |= {"build_year": year, "lifetime": self.pick(10.0, 25.0)}
                name = f"{bus} {carrier}" + (f" {year}" if year else "")
                self.add(
                    "Generator", name, bus=bus, carrier=carrier, p_max_pu=profile, **attributes
                )
        gas = {"marginal_cost": self.value(60, 90), "efficiency": self.value(0.4, 0.6)}
        if self.has("ramps"):
            gas |= self.ramps()
        gas |= self.sized("p_nom", 8, 80)
        self.add("Generator", f"{bus} gas", bus=bus, carrier="gas", **gas)

    def ramps(self):
        return {
            "ramp_limit_up": self.pick(self.value(0.05, 0.3), self.value(0.05, 0.3), np.nan),
            "ramp_limit_down": self.value(0.05, 0.3),
            "p_init": self.pick(np.nan, 1.0),
        }

    def add_connections(self):
        for one, other in zip(self.buses, self.buses[1:], strict=False):
            attributes = self.sized("p_nom", 2, 40) | self.life()
            attributes |= self.pick({"p_min_pu": -1.0}, {"efficiency": self.value(0.9, 0.98)})
            ends = {"bus0": one, "bus1": other, "length": self.uniform(50, 300)}
            self.add("Link", f"{one} to {other}", carrier="grid", **ends, **attributes)

    def add_lines(self):
        ring = list(zip(self.buses, np.roll(self.buses, -1).tolist(), strict=True))
        for number, (one, other) in enumerate([*ring, ring[0][::-1]]):
            attributes = self.sized("s_nom", 1, 50) | (self.life() if number else {})
            attributes |= {"x": self.uniform(10, 60), "r": 1.0, "length": self.uniform(50, 300)}
            attributes |= {"s_max_pu": self.value(0.7, 1), "v_ang_max": self.pick(np.inf, 1.0)}
            self.add("Line", f"line {number}", bus0=one, bus1=other, carrier="AC", **attributes)

    def add_transformers(self):
        # A loop of its own with ample room, so that the phase shift cannot make it infeasible.
        self.add_bus("low voltage", "AC", 40)
        ends = {"bus0": self.buses[0], "bus1": "low voltage", "s_nom": 60.0}
        shift = self.value(-0.5, 0.5)
        self.add("Transformer", "shifter", x=0.1, phase_shift=shift, v_ang_max=4.0, **ends)
        attributes = self.sized("s_nom", 1) | ends
        self.add("Transformer", "transformer", x=0.15, tap_ratio=1.05, **attributes)

    def add_stores(self):
        for bus in self.buses[: self.pick(1, 2)]:
            tank = f"{bus} hydrogen"
            self.add_bus(tank, "hydrogen", self.pick(0, 15))
            for name, ends, efficiency in (
                ("electrolyser", (bus, tank), self.value(0.6, 0.8)),
                ("fuel cell", (tank, bus), self.value(0.5, 0.6)),
            ):
                attributes = self.sized("p_nom", 3, 40) | (
                    self.ramps() if self.has("ramps") else {}
                )
                attributes |= {"bus0": ends[0], "bus1": ends[1], "efficiency": efficiency}
                self.add("Link", f"{bus} {name}", marginal_cost=self.pick(0.0, 1.0), **attributes)
            attributes = self.sized("e_nom", 0.03, 800) | self.life()
            attributes |= self.levels("e", "e_cyclic", 150.0)
            attributes |= self.pick({}, {}, {"e_min_pu": self.value(0, 0.2)})
            attributes |= self.pick({}, {}, {"e_max_pu": self.value(0.8, 1)})
            attributes |= self.pick({}, {"marginal_cost_storage": 0.01}, {"marginal_cost": 0.5})
            self.add("Store", f"{bus} tank", bus=tank, carrier="hydrogen", **attributes)

    def add_storage_units(self):
        for bus in self.buses[-self.pick(1, 2) :]:
            attributes = self.sized("p_nom", 5, 40) | self.life()
            attributes |= self.levels("state_of_charge", "cyclic_state_of_charge", 3.0)
            self.add(
                "StorageUnit",
                f"{bus} battery",
                bus=bus,
                max_hours=self.pick(2.0, 6.0),
                efficiency_store=self.value(0.9, 1),
                efficiency_dispatch=self.value(0.9, 1),
                marginal_cost=self.pick(0.0, 0.5),
                **attributes,
            )

    def add_inflow(self):
        attributes = self.levels("state_of_charge", "cyclic_state_of_charge", 200.0)
        if self.has("periods") and "state_of_charge_initial" in attributes:
            attributes["state_of_charge_initial_per_period"] = True
        self.add(
            "StorageUnit",
            "reservoir",
            bus=self.buses[0],
            carrier=self.counted("water"),
            p_nom=30.0,
            p_min_pu=self.pick(0.0, -0.5),
            max_hours=self.pick(10.0, 100.0),
            efficiency_dispatch=0.9,
            inflow=self.wave(-10, 50).clip(lower=0),
            spill_cost=self.pick(0.0, 2.0),
            marginal_cost_storage=self.pick(0.0, 0.01),
            **attributes,
        )

    def add_multi_links(self):
        self.add_bus("heat", "heat", 40)
        self.add("Bus", "fuel", carrier="gas")
        stock = 0.3 * self.demand
        self.add(
            "Store",
            "fuel stock",
            bus="fuel",
            carrier=self.counted("gas"),
            e_nom=stock,
            e_initial=stock,
            e_initial_per_period=bool((self.n.investment_period_weightings["years"] != 1).any()),
            marginal_cost=25.0,
        )
        ends = {"bus0": "fuel", "bus1": self.buses[0], "bus2": "heat"}
        gains = {"efficiency": self.value(0.3, 0.4), "efficiency2": self.value(0.4, 0.5)}
        self.add("Link", "cogeneration", **ends, **gains, **self.sized("p_nom", 4, 80))

    def add_processes(self):
        self.add_bus("steam", "heat", 30)
        self.add_bus("cooling", "heat", 10)
        ends = {"bus0": self.buses[-1], "bus1": "steam", "bus2": "cooling"}
        rates = {"rate0": -self.value(0.3, 0.5), "rate1": 1.0, "rate2": self.value(0.3, 0.6)}
        attributes = self.sized("p_nom", 6, 30) | (self.ramps() if self.has("ramps") else {})
        self.add("Process", "heat pump", marginal_cost=2.0, **ends, **rates, **attributes)

    def add_set_points(self):
        bus = self.buses[0]
        planned = self.sized("p_nom", 10) | {"p_set": self.sparse(5, 30), "p_min_pu": 0.1}
        self.add("Generator", "planned", bus=bus, marginal_cost=70.0, **planned)
        ordered = self.sized("p_nom", 30) | {"p_nom_set": 12.0}
        self.add("Generator", "ordered", bus=bus, marginal_cost=50.0, **ordered)
        point = self.pick({"e_set": self.sparse(0, 50)}, {"p_set": self.sparse(-1, 1)})
        self.add("Store", "buffer", bus=bus, e_nom=60.0, e_initial=30.0, **point)
        point = self.pick(
            {"state_of_charge_set": self.sparse(20, 25)},
            {"p_set": self.sparse(-2, 2)},
            {"p_dispatch_set": self.sparse(0, 2), "p_store_set": self.sparse(0, 2)},
        )
        point |= {"p_nom": 20.0, "max_hours": 4.0, "state_of_charge_initial": 22.0}
        self.add("StorageUnit", "scheduled", bus=bus, efficiency_store=0.9, **point)

    def add_energy_limits(self):
        energy = self.demand / len(self.buses) * len(self.periods)
        plant = {"bus": self.buses[0], "p_nom": 50.0}
        self.add("Generator", "waste", marginal_cost=5.0, e_sum_max=0.1 * energy, **plant)
        self.add("Generator", "contract", marginal_cost=200.0, e_sum_min=0.05 * energy, **plant)

    def limit(self, name, kind, attribute, sense, constant, **more):
        """A global constraint, for one period or for all. `constant` is for one year."""
        year = self.pick(np.nan, *PERIODS[1:]) if self.has("periods") else np.nan
        if self.has("periods") and kind in ("primary_energy", "operational_limit"):
            years = self.n.investment_period_weightings["years"]
            # PyPSA fails on one period's emissions from a store that is refilled in each.
            if kind == "primary_energy" and self.has("multi_links"):
                year = np.nan
            constant *= years.sum() if np.isnan(year) else years[year]
        more |= {"carrier_attribute": attribute, "sense": sense, "constant": constant}
        self.add("GlobalConstraint", name, type=kind, investment_period=year, **more)

    def add_co2_cap(self):
        coal = {"p_nom": 60.0, "marginal_cost": 30.0, "efficiency": 0.4}
        self.add("Generator", "coal", bus=self.buses[-1], carrier="coal", **coal)
        self.limit("CO2", "primary_energy", "co2_emissions", "<=", 0.06 * self.demand)

    def add_operational_limit(self):
        river = {"p_nom": 40.0, "marginal_cost": self.pick(1.0, 150.0)}
        self.add("Generator", "river", bus=self.buses[0], carrier="water", **river)
        energy = 0.1 * self.demand / len(self.buses)
        self.limit("water", "operational_limit", "water", self.pick("<=", "==", ">="), energy)

    def add_expansion_limits(self):
        bus = self.buses[0]
        self.add_bus("island", "AC", 1)
        self.add("Carrier", "offshore")
        self.add("Carrier", "cable")
        for number in range(2):
            farm = self.sized("p_nom", 10) | {"p_max_pu": self.wave(0.3, 1), "carrier": "offshore"}
            self.add("Generator", f"offshore {number}", bus=("island", bus)[number], **farm)
            cable = self.sized("p_nom", 1) | {"length": self.uniform(50, 100), "carrier": "cable"}
            self.add("Link", f"cable {number}", bus0="island", bus1=self.buses[-number], **cable)
        self.limit("km", "transmission_volume_expansion_limit", "cable", "<=", 2500.0)
        self.limit("EUR", "transmission_expansion_cost_limit", "cable, DC", "<=", 40 * self.span)
        if not self.has("scenarios"):
            self.limit("sea", "tech_capacity_expansion_limit", "offshore", "<=", 60.0)
            self.limit("coast", "tech_capacity_expansion_limit", "offshore", "<=", 15.0, bus=bus)

    def add_growth(self):
        self.add("Carrier", "geothermal", max_growth=10.0, max_relative_growth=self.pick(0, 0.5))
        for year in PERIODS:
            plant = self.sized("p_nom", 15) | {"build_year": year, "carrier": "geothermal"}
            self.add("Generator", f"geothermal {year}", bus=self.buses[0], **plant)

    def add_signs(self):
        bus = self.buses[0]
        self.add("Generator", "in kW", bus=bus, sign=1e-3, p_nom=2e4, marginal_cost=0.04)
        self.add("Generator", "export", bus=bus, sign=-1.0, p_nom=20.0, marginal_cost=-35.0)
        self.add("Load", "rooftops", bus=bus, sign=1.0, p_set=self.wave(0, 20))
        self.add("Store", "half", bus=bus, sign=0.5, e_nom=40.0, e_cyclic=True)

    def add_inactive(self):
        bus = self.buses[0]
        self.add("Generator", "closed", bus=bus, carrier="coal", p_nom=500.0, active=False)
        self.add(
            "Generator", "unbuilt", bus=bus, p_nom_extendable=True, p_nom_min=5.0, active=False
        )
        self.add("Load", "gone", bus=bus, p_set=300.0, active=False)
        self.add("Store", "sealed", bus=bus, e_nom=1e3, e_initial=1e3, active=False)
        self.add(
            "Link", "cut", bus0=bus, bus1=self.buses[-1], p_nom=50.0, efficiency=2, active=False
        )

    def add_ties(self):
        bus = self.buses[0]
        self.add("Bus", "cells")
        self.add("Store", "cells", bus="cells", e_cyclic=True, **self.sized("e_nom", 0.4))
        self.add(
            "Link", "charger", bus0=bus, bus1="cells", efficiency=0.95, **self.sized("p_nom", 2)
        )
        self.add(
            "Link", "discharger", bus0="cells", bus1=bus, efficiency=0.95, p_nom_extendable=True
        )
        self.extras["ties"] = [Tie(leader="charger", follower="discharger")]

    def add_shared_limits(self):
        names = ["ridge", "valley", "old ridge"]
        for name, size in zip(
            names, (*(self.sized("p_nom", 8) for _ in range(2)), {}), strict=True
        ):
            farm = {"p_nom": 10.0, "p_max_pu": self.wave(0.2, 0.9)} | size
            self.add("Generator", name, bus=self.buses[0], carrier="wind", **farm)
        assets = [("Generator", name) for name in names]
        self.extras["capacity_limits"] = [CapacityLimit(name="land", assets=assets, upper=50.0)]

    def add_fleets(self):
        plant = {"bus": self.buses[0], "marginal_cost": 35.0}
        self.add("Generator", "old steam", p_nom=30.0, **plant)
        self.add("Generator", "new steam", **plant, **self.sized("p_nom", 12))
        self.extras["fleets"] = [
            Fleet(
                name="steam",
                period=year,
                generators=("old steam", "new steam"),
                min_load=self.uniform(0.2, 0.6),
                start_hours=self.pick(0, 1, 4),
                start_cost=self.uniform(10, 80),
                part_load_cost=self.uniform(1, 8),
            )
            for year in self.periods
        ]

    def add_hydro_ramps(self):
        dam = {"p_nom": 60.0, "p_min_pu": 0.0, "max_hours": 30.0, "inflow": self.wave(5, 30)}
        self.add("StorageUnit", "dam", bus=self.buses[0], cyclic_state_of_charge=True, **dam)
        limits = {"up": self.uniform(0.1, 0.4), "down": self.pick(None, 0.2)}
        ramp = Ramp(component="StorageUnit", attribute="p_dispatch", name="dam", **limits)
        self.extras["ramps"] = [ramp]

    def add_targets(self):
        bus = self.buses[0]
        self.add("Generator", "tidal", bus=bus, p_max_pu=self.wave(0, 1), **self.sized("p_nom", 60))
        terms = [("Load", "p_set", f"{bus} load", 0.2), ("Generator", "p", "tidal", -1.0)]
        self.extras["budgets"] = [
            EnergyBudget(name="tidal share", period=year, terms=terms, upper=0.0)
            for year in self.periods
        ]

    def add_scenarios(self):
        n = self.n
        weights = self.rng.dirichlet(np.full(self.pick(2, 3), 3.0))
        n.set_scenarios({f"year {i}": weight for i, weight in enumerate(weights)})
        for frame in (n.generators_t.p_max_pu, n.loads_t.p_set):
            for column in frame:
                frame[column] = np.roll(frame[column], 24 * self.rng.integers(3)) * self.uniform(
                    0.7, 1
                )
        for table, attribute in (
            (n.generators, "marginal_cost"),
            (n.generators, "capital_cost"),
            (n.generators, "p_nom_max"),
            (n.global_constraints, "constant"),
        ):
            table[attribute] *= self.rng.uniform(0.9, 1.1, len(table))
        if self.has("risk"):
            n.set_risk_preference(alpha=self.uniform(0.3, 0.9), omega=self.uniform(0.2, 0.9))
