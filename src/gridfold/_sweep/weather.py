"""Which variants can share their training years."""

from collections.abc import Sequence

from gridfold._config.study import Study
from gridfold._system.stages import weather_settings


def weather_sources(base: Study, studies: Sequence[Study]) -> list[int | None]:
    """For each study, the position of the first whose training years serve it. None is `base`."""
    sources: list[int | None] = []
    for study in studies:
        if _serves(base, study):
            sources.append(None)
        else:
            own = dict.fromkeys([*sources, len(sources)])
            sources.append(next(i for i in own if i is not None and _serves(studies[i], study)))
    return sources


def _serves(giver: Study, taker: Study) -> bool:
    def settings(study: Study) -> tuple:
        return weather_settings(study), study.scenarios.training_only().model_dump()

    has = giver.series_used()
    return (
        settings(giver) == settings(taker)
        and set(taker.nodes) <= set(giver.nodes)
        and all(
            series in has and has[series].kind == use.kind and {*use.nodes} <= {*has[series].nodes}
            for series, use in taker.series_used().items()
        )
    )
