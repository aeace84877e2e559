"""The networks that a study plans or tests: one for each weather year, or one for all."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from gridfold._base.errors import GridfoldError
from gridfold._base.files import FORMAT_VERSION
from gridfold._config.network import NetworkSettings
from gridfold._config.study import Study
from gridfold._lp.join import Preference
from gridfold._lp.ranks import Ranks
from gridfold._system.build import build_network
from gridfold._system.load import load_network, quiet_pypsa, read_origin
from gridfold._system.model.build import build_model
from gridfold._system.old_defaults import changed_defaults
from gridfold._system.translate import screen, to_problem
from gridfold._system.years.adjustments import add_margin, adjust, cycle_in_each_period
from gridfold._system.years.followers import follow, followers_of
from gridfold._system.years.year import LARGE_MODEL, TranslatedYear, Year, model_year

if TYPE_CHECKING:
    import pypsa
    import xarray as xr


@dataclass
class _Kept:
    """A network that is made once. Unlike `functools.cache`, this can go to another process."""

    found: "pypsa.Network | Callable[[], pypsa.Network]"

    def __call__(self) -> "pypsa.Network":
        self.found = self.found() if callable(self.found) else self.found
        return self.found


@dataclass(frozen=True)
class Networks:
    """Each network is made when it is needed, so that no more than one need be in memory."""

    makers: dict[str, Callable[[], "pypsa.Network"]]
    """By year. A network that is planned alone, with any scenarios of its own, has no name."""
    probability: dict[str, float] = field(default_factory=lambda: {"": 1.0})
    preference: Preference | None = None
    options: NetworkSettings | None = None
    """Those of a `network` that is solved through its linopy model."""

    def of_rank(self, ranks: Ranks) -> list[str]:
        """Return the years that this rank builds, checks and stores."""
        names = enumerate(self.makers)
        return [name for at, name in names if ranks.owner(at, len(self.makers)) == ranks.rank]

    def with_model(self, name: str) -> "pypsa.Network":
        """Return a year's network, with its model if the options ask for one."""
        network = self.makers[name]()
        if self.options and network._model is None:
            with quiet_pypsa():
                build_model(network, self.options)
        return network

    def year(self, name: str) -> Year:
        try:
            with quiet_pypsa():
                network = self.with_model(name)
                if not self.options:
                    return TranslatedYear(to_problem(network))
                if (year := model_year(network)).matrix.matrix.nnz >= LARGE_MODEL:
                    del network.model
                return year
        except GridfoldError as error:
            raise type(error)(f"In the year {name}: {error}" if name else str(error)) from None


def single(network: "pypsa.Network", options: NetworkSettings | None = None) -> Networks:
    return Networks({"": _Kept(network)}, options=options)


def _from_file(
    study: Study, path: str, weather: "xr.Dataset | None" = None, is_training: bool = True
) -> "pypsa.Network":
    """Return a user's network with a year's weather, and with all that the study changes in it."""
    network, own = load_network(path), study.network_settings
    assert own is not None
    try:
        with quiet_pypsa():
            # Said first, since an old default may be why the network is refused.
            for change in changed_defaults(network, read_origin(path)):
                warnings.warn(f"{path}: {change}", stacklevel=2)
            if weather is not None:
                follow(network, followers_of(weather), weather)
            adjust(network, own.adjustments)
            if is_training and study.demand.margin:
                add_margin(network, study.demand.margin)
            if study.solve.foresight == "myopic":
                cycle_in_each_period(network)
            if study.risk and network.has_scenarios:
                network.set_risk_preference(study.risk.alpha, study.risk.omega)
            if not study.own_model:
                screen(network)
    except GridfoldError as error:
        raise GridfoldError(f"{path}: {error}") from None
    network.meta = {"synthetic": 0, **network.meta, "format_version": FORMAT_VERSION}
    return network


def _of_year(study: Study, weather: "xr.Dataset", is_training: bool) -> "pypsa.Network":
    """A real year of `network.years` is its own file. Any other is made from the first file."""
    own = study.network_settings
    assert own is not None
    is_real = study.scenarios.source == "history" and weather["set"].item() in ("train", "test")
    if own.years and is_real:
        return _from_file(study, own.years[int(weather["year"])], None, is_training)
    return _from_file(study, own.first_file, weather, is_training)


def networks_of(study: Study, scenarios: "xr.Dataset | None", is_training: bool = True) -> Networks:
    """`scenarios` are over (scenario, hour, node). Only training years have the planning margin."""
    if scenarios is None:
        assert study.network_settings is not None
        maker = partial(_from_file, study, study.network_settings.first_file)
        return Networks({"": _Kept(maker)}, options=study.own_model)
    if study.network is None:
        system = study.system if is_training else study.system.without_margin()
        return Networks({"": _Kept(partial(build_network, system, scenarios))})
    names, weights = list(map(str, scenarios["scenario"].values)), scenarios["weight"].values
    return Networks(
        {
            name: partial(_of_year, study, scenarios.isel(scenario=number), is_training)
            for number, name in enumerate(names)
        },
        dict(zip(names, (weights / weights.sum()).tolist(), strict=True)),
        Preference(study.risk.alpha, study.risk.omega) if study.risk else None,
        study.own_model,
    )
