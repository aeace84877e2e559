"""The `compare` section."""

from pydantic import Field, field_validator

from gridfold._config.base import Section
from gridfold._config.solve import Method


class CompareSettings(Section):
    """What the target `compare` runs. All methods share the other settings of `solve`."""

    methods: list[Method] = Field(
        default=["random", "rho", "rolling_horizon", "adaptive"], min_length=1
    )
    """Any values of `solve.method`. Each runs as a job of its own, on one core."""

    @field_validator("methods")
    @classmethod
    def _each_once(cls, methods: list[Method]) -> list[Method]:
        for method in methods:
            if methods.count(method) > 1:
                raise ValueError(f"`{method}` is listed more than once. List each method once.")
        return methods
