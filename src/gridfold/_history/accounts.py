"""How each series was read, in lines for the terminal."""

from collections import Counter
from collections.abc import Iterator

from gridfold._history.names import listing
from gridfold._history.quality import Account, Log


def account_lines(log: Log) -> Iterator[str]:
    """For each series, a line for the nodes of a file that were read alike, then the repairs."""
    for series in dict.fromkeys(one.series for one in log.accounts):
        own = [one for one in log.accounts if one.series == series]
        alike: dict[Account, list[Account]] = {}
        for one in own:
            alike.setdefault(one._replace(node="", column=""), []).append(one)
        for how, group in alike.items():
            nodes = ", ".join(dict.fromkeys(one.node for one in group))
            columns = list(dict.fromkeys(one.column for one in group))
            yield (
                f"{series} at {nodes}: {how.file}, column {listing(columns, len(columns))}; "
                f"unit {how.unit}; step {how.step}; clock {how.clock}"
            )
        files = {one.file for one in own}
        repairs = Counter(
            one.issue
            for one in log.findings
            if one.level == "repair"
            and (one.series == series or (not one.series and one.file in files))
        )
        counts = ", ".join(f"{issue} ({count})" for issue, count in repairs.items())
        yield f"  repairs: {counts or 'none'}"
