"""The `joint` model's Gaussian copula: normal scores for all channels and hours of a year.

A year is drawn frequency by frequency. That needs no warm-up, and the year's end runs on into its
start, as a plan's storage does.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridfold._weather.record import DAYS, HOURS, Arrays
from gridfold._weather.seasons import knot_weights

FREQUENCIES = HOURS // 2 + 1
_CHUNK_ENTRIES = 1_000_000
_KEPT_ENTRIES = 40_000_000


@dataclass(frozen=True)
class Copula:
    """A vector autoregression, a mixing matrix for each season, and a level for each year.

    The autoregression is that of the channels, or of fewer factors that the mixing spreads.
    """

    parameters: Arrays

    @property
    def level_count(self) -> int:
        """How many standard normal numbers set a year's levels."""
        return self.parameters["levels"].shape[1]

    def draw(
        self, generators: Sequence[np.random.Generator], level_draws: Sequence[np.ndarray]
    ) -> np.ndarray:
        """One year from each generator and draw of levels, over (year, channel, hour)."""
        levels, mixing = self.parameters["levels"], self.parameters["mixing"]
        daily_mixing = np.tensordot(knot_weights(len(mixing)), mixing.mT, axes=1)
        spectra = [
            np.fft.rfft(generator.standard_normal((HOURS, mixing.shape[2]), np.float32), axis=0)
            for generator in generators
        ]
        # Years are never multiplied together, so none depends on its company even by rounding.
        for chunk, response in self._responses():
            for spectrum in spectra:
                spectrum[chunk] = (response @ spectrum[chunk, :, None])[..., 0]
        scores = np.empty((len(generators), len(levels), HOURS), np.float32)
        for year, spectrum, draw in zip(scores, spectra, level_draws, strict=True):
            days = np.fft.irfft(spectrum, HOURS, axis=0).reshape(DAYS, 24, -1)
            year[:] = ((days @ daily_mixing).reshape(HOURS, -1) + levels @ draw).T
        return scores

    def unmixed_covariance(self) -> np.ndarray:
        """The covariance between the autoregression's channels in one hour, before mixing."""
        covariance = np.zeros(self.parameters["noise"].shape)
        # Each frequency but the two ends stands for its mirror image too.
        shares = np.r_[1, np.full(FREQUENCIES - 2, 2), 1] / HOURS
        for chunk, response in self._responses():
            weighted = response * np.sqrt(shares[chunk])[:, None, None]
            flat = weighted.transpose(1, 0, 2).reshape(len(covariance), -1)
            covariance += (flat @ flat.conj().T).real
        return covariance

    def _responses(self) -> Iterable[tuple[slice, np.ndarray]]:
        small = FREQUENCIES * self.parameters["noise"].size <= _KEPT_ENTRIES
        return self._kept_responses if small else self._compute_responses()

    @cached_property
    def _kept_responses(self) -> list[tuple[slice, np.ndarray]]:
        return list(self._compute_responses())

    def _compute_responses(self) -> Iterator[tuple[slice, np.ndarray]]:
        """What unit noise becomes, over (frequency, channel, channel), in chunks of frequencies."""
        noise = self.parameters["noise"]
        filters = np.zeros((len(self.parameters["spans"]), HOURS))
        for row, (first, last) in zip(filters, self.parameters["spans"].astype(int), strict=True):
            row[first : last + 1] = 1 / (last - first + 1)
        delays = np.fft.rfft(filters).T
        size = max(_CHUNK_ENTRIES // noise.size, 1)
        for start in range(0, FREQUENCIES, size):
            chunk = slice(start, start + size)
            feedback = np.tensordot(delays[chunk], self.parameters["coefficients"], axes=1)
            response = np.linalg.solve(np.eye(len(noise)) - feedback, noise[None])
            if start == 0:
                # Frequency 0 is the year's mean, of which `levels` supplies the rest.
                response[0] *= self.parameters["own_level"][:, None]
            yield chunk, response.astype(np.complex64)
