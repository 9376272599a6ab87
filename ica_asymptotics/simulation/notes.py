"""What a study says of the fits that its means rest on."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import quoted
from ..estimation.samples import values
from ..sources.kinds import Source
from .replicates import Block, Design

_TRIAL_DRAWS = 200_000
_RARE = 1e-3


def failures(labels: Sequence[str], block: Block) -> Iterator[str]:
    for label, converged, distances in zip(labels, block.converged, block.distances, strict=True):
        failed, lost = (~converged).sum(), np.isnan(distances).sum()
        if failed:
            yield (
                f"{failed:,} of {len(converged):,} fits by {label} failed. {failed - lost:,} did "
                f"not converge, and stay in the means; {lost:,} gave no estimate, and are left out."
            )


def blank_samples(design: Design, sources: Sequence[Source]) -> Iterator[str]:
    """A g with a threshold can be 0 on a whole sample, which then solves any equation in g."""
    gs = dict.fromkeys(
        g for one in design.estimators for g in one.gs_in_use if not one.method.candidates
    )
    for g in (g for g in gs if not values(g, np.array([-0.01, 0.01]), 1).any()):
        shares = (
            np.mean(values(g, draw(np.random.default_rng(0), _TRIAL_DRAWS), 1) == 0) ** design.n
            for draw in design.samplers
        )
        blank = [quoted(s) for s, share in zip(sources, shares, strict=True) if share > _RARE]
        if len(blank) > 1:
            yield (
                f"{quoted(g)} can be 0 on a whole sample of {' and of '.join(blank)}. Where it "
                "is for two components, their equation holds at once: the fit keeps its start, and "
                "counts as converged. Lower the threshold, or raise n."
            )
