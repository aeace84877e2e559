"""Principal components of the normal scores, for a history with too many channels to regress.

The series of neighbouring nodes are nearly alike, and the coefficients of a vector autoregression
grow with the square of their number. So hundreds of them are driven by a few dozen factors.
"""

import numpy as np

from gridfold._weather.record import HOURS, WeatherRecord

MOST_FACTORS = 48
"""Up to this many channels, each is its own factor."""
EXPLAINED = 0.995
"""No group of channels gets more factors than explain this share of its variance."""


def find_factors(record: WeatherRecord, scores: np.ndarray) -> np.ndarray:
    """Return the loadings over (channel, factor), for scores over (channel, year, hour).

    Channels with the same role and years have factors of their own, so that many wind farms do
    not crowd out the load.
    """
    count = len(record.channels)
    if count <= MOST_FACTORS:
        return np.eye(count)
    groups: dict[tuple, list[int]] = {}
    for index, (channel, held) in enumerate(zip(record.channels, record.present, strict=True)):
        groups.setdefault((channel.role, held.tobytes()), []).append(index)
    offers = []
    for members in groups.values():
        flat = scores[members].reshape(len(members), -1)
        variances, vectors = np.linalg.eigh((flat @ flat.T).astype(float) / HOURS)
        shares = variances[::-1] / (variances.sum() or 1.0)
        for rank, explained in enumerate(np.cumsum(shares) - shares):
            if not rank or (explained < EXPLAINED and shares[rank] > 0):
                loading = np.zeros(count)
                loading[members] = vectors[:, -1 - rank]
                offers.append((shares[rank] if rank else np.inf, loading))
    offers.sort(key=lambda offer: -offer[0])
    return np.transpose([loading for _, loading in offers[: max(MOST_FACTORS, len(groups))]])
