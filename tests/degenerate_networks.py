"""Random networks that are hard for an interior point method. Each is feasible.

They add to `random_network` what leaves the feasible set without an interior, or the optimum far
from any usual start: pure dispatch, full reservoirs, caps of 0, and rows with no room.
"""

import numpy as np
from random_networks import _NEEDS, _Builder, random_features

TRAITS = ("pure_dispatch", "full_reservoir", "caps_of_0", "no_room", "free_surplus")


def traits_of(seed):
    rng = np.random.default_rng([seed, 2])
    return {name for name in TRAITS if rng.random() < 0.4}


def degenerate_network(seed, snapshots=None, buses=None):
    features = random_features(seed)
    features |= {_NEEDS[name] for name in features & _NEEDS.keys()}
    return _Degenerate(seed, features | traits_of(seed), snapshots, buses).build()


class _Degenerate(_Builder):
    def sized(self, nominal, price, fixed=None):
        if self.has("pure_dispatch") and fixed:
            # A store of size 0 could not hold its initial level.
            least = 0.5 if self.has("initial_levels") else 0.0
            return {nominal: fixed * self.pick(least, 1.0, 1.0, 1.0, 2.0)}
        return super().sized(nominal, price, fixed)

    def build(self):
        if self.has("pure_dispatch"):
            self.features -= {"expansion_limits", "growth", "set_points", "transformers"}
            self.features -= {"ramps"} if self.rng.random() < 0.5 else set()
        return super().build()

    def ramps(self):
        limits = super().ramps()
        return limits | {"p_init": np.nan} if self.has("pure_dispatch") else limits

    def add_free_surplus(self):
        """With a surplus that costs nothing to spill, many dispatches are optimal."""
        for name, row in self.tables["Generator"].items():
            if name.endswith(" sink"):
                row["marginal_cost"] = 0.0

    def add_full_reservoir(self):
        hours = self.pick(8.0, 300.0, 4000.0)
        self.add(
            "StorageUnit",
            "lake",
            bus=self.buses[-1],
            p_nom=40.0,
            p_min_pu=self.pick(0.0, 0.0, -1.0),
            max_hours=hours,
            efficiency_store=0.85,
            efficiency_dispatch=0.9,
            inflow=self.wave(0, self.pick(0.0, 20.0, 80.0)),
            state_of_charge_initial=40.0 * hours * self.pick(1.0, 1.0, 2 / 3),
            state_of_charge_initial_per_period=True,
        )

    def add_caps_of_0(self):
        bus = self.buses[0]
        self.add("Carrier", "lignite")
        lignite = {"bus": bus, "carrier": "lignite", "marginal_cost": 10.0}
        self.add("Generator", "lignite", **lignite, **self.sized("p_nom", 4, 80))
        self.limit("no lignite", "operational_limit", "lignite", self.pick("<=", "=="), 0.0)
        self.add("Generator", "no fuel", bus=bus, p_nom=50.0, e_sum_max=0.0)
        if not self.has("co2_cap") and not self.features & {"multi_links", "ramps"}:
            self.limit("no CO2", "primary_energy", "co2_emissions", "<=", 0.0)
        if not self.has("pure_dispatch") and not self.has("scenarios"):
            self.add("Carrier", "banned")
            self.add("Generator", "banned", bus=bus, carrier="banned", **self.sized("p_nom", 1))
            self.limit("ban", "tech_capacity_expansion_limit", "banned", "<=", 0.0)

    def add_no_room(self):
        bus = self.buses[0]
        self.add("Bus", "works")
        self.add("Load", "works", bus="works", p_set=self.pick(30.0, self.wave(10, 50).clip(0, 30)))
        self.add("Generator", "works", bus="works", p_nom=20.0, marginal_cost=40.0)
        self.add("Link", "feeder", bus0=bus, bus1="works", p_nom=10.0)
        self.add("Bus", "dead end")
        self.add("Link", "spur", bus0=bus, bus1="dead end", **self.sized("p_nom", 1, 20))
        self.add("Bus", "sealed")
        self.add("Store", "empty", bus="sealed", e_nom=100.0, e_cyclic=self.pick(True, False))
        self.add("Link", "outlet", bus0="sealed", bus1=bus, p_nom=10.0, efficiency=0.9)
        flat = {"ramp_limit_up": 0.0, "ramp_limit_down": self.pick(0.0, 1.0), "p_init": np.nan}
        self.add("Generator", "flat", bus=bus, p_nom=10.0, marginal_cost=45.0, **flat)
