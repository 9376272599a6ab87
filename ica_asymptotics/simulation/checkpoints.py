"""The checkpoint of a study, version 1: a NumPy .npz archive with no pickles.

It holds ``version``, ``settings`` (JSON), ``done`` (the blocks finished for each design) and, for
design i, the arrays ``i.distances``, ``i.converged``, ``i.powers`` and ``i.errors``. It may
hold ``rounded``, which marks the designs with replicates that float32 may have spoilt.
"""

import io
import json
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import AccuracyWarning, InputError, quoted, warn
from ..files import PathLike, write_atomically
from .replicates import Block, Design

VERSION = 1

Settings = dict[str, object]


@dataclass
class Progress:
    """The results of one design so far. Blocks join in their order, so sums never vary."""

    results: Block
    done: int = 0
    draws: str | None = None
    """The fingerprints of the samplers, if some replicates are not from the design's own."""
    is_rounded: bool = False
    """Whether some were fitted in float32 with a g that does not bear it."""

    @classmethod
    def empty(cls, design: Design) -> "Progress":
        arms, p = len(design.estimators), len(design.samplers)
        errors = np.zeros((arms, design.reps * design.keeps_errors, p, p))
        shape = arms, design.reps
        return cls(
            Block(np.zeros(shape), np.zeros(shape, dtype=bool), np.zeros((arms, 5, p, p)), errors)
        )

    def add(self, design: Design, block: Block) -> None:
        span = slice(self.done * design.block_size, (self.done + 1) * design.block_size)
        for name in ("distances", "converged", "errors"):
            getattr(self.results, name)[:, span] = getattr(block, name)
        # One update, so that an interrupt cannot come between the sums and the count.
        vars(self).update(
            results=self.results._replace(powers=self.results.powers + block.powers),
            done=self.done + 1,
        )


def _settings(designs: Sequence[Design]) -> list[Settings]:
    return json.loads(json.dumps([d.description | {"block size": d.block_size} for d in designs]))


def save(path: PathLike, designs: Sequence[Design], progress: Sequence[Progress]) -> None:
    arrays = {
        f"{i}.{name}": a
        for i, one in enumerate(progress)
        for name, a in one.results._asdict().items()
    }
    settings = [
        own | {"draws": one.draws or own["draws"]}
        for own, one in zip(_settings(designs), progress, strict=True)
    ]
    arrays["rounded"] = np.array([one.is_rounded for one in progress])
    buffer = io.BytesIO()
    done = [one.done for one in progress]
    np.savez(buffer, version=VERSION, settings=json.dumps(settings), done=done, **arrays)
    write_atomically(path, buffer.getvalue())


def _differences(saved: Sequence[Settings], designs: Sequence[Design]) -> Iterator[str]:
    for old, new, design in zip(saved, _settings(designs), designs, strict=False):
        for key in new | old:
            if old.get(key) != new.get(key) and not (key == "draws" and design.may_draw_otherwise):
                yield f"{key} was {quoted(old.get(key))}"
    if len(saved) != len(designs):
        yield "another study"


def _declare_other_draws(
    name: str, saved: Sequence[Settings], designs: Sequence[Design], progress: Sequence[Progress]
) -> None:
    """Warn of replicates from other samplers, and mark them so that every later run warns too."""
    for old, design, one in zip(saved, designs, progress, strict=True):
        before, now = str(old["draws"]), design.description["draws"]
        if one.done and before != now:
            one.draws = before if before.endswith(now) else f"{before}, then {now}"
            warn(
                f"The checkpoint {name} holds replicates that another release or machine drew, "
                "by another numerical inversion of the same sources. They are kept, and the study "
                "is valid, but its seed will not give these numbers again. For numbers that it "
                "will, delete that file.",
                UserWarning,
            )


def _declare_rounding(
    name: str, rounded: np.ndarray | None, designs: Sequence[Design], progress: Sequence[Progress]
) -> None:
    """A file that does not say is from a release that took every g in float32."""
    for i, (design, one) in enumerate(zip(designs, progress, strict=True)):
        one.is_rounded = bool(one.done and design.avoids_float32 if rounded is None else rounded[i])
        if one.is_rounded:
            warn(
                f"The checkpoint {name} holds replicates that an earlier release fitted in "
                "float32, in which this G is too near a quadratic. They are kept, but rounding "
                "may have spoilt them. Delete that file and run the study again.",
                AccuracyWarning,
            )


def load(path: PathLike | None, designs: Sequence[Design]) -> list[Progress]:
    """The progress that ``path`` holds, or none if there is no such file yet."""
    fresh = [Progress.empty(design) for design in designs]
    if path is None or not Path(path).exists() or not Path(path).stat().st_size:
        return fresh
    name, remedy = quoted(path, 200), "Give another path, or delete that file to start again."
    try:
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            if int(archive["version"]) != VERSION:
                raise InputError(
                    f"The checkpoint {name} is from a newer release. Upgrade the package."
                )
            saved = json.loads(str(archive["settings"]))
            if difference := next(_differences(saved, designs), None):
                raise InputError(
                    f"The checkpoint {name} was made with other settings: {difference}. {remedy}"
                )
            progress = [
                Progress(Block(*(archive[f"{i}.{field}"] for field in Block._fields)), int(done))
                for i, done in enumerate(archive["done"])
            ]
            rounded = archive.get("rounded")
        if [[a.shape for a in one.results] for one in progress] == [
            [a.shape for a in one.results] for one in fresh
        ]:
            _declare_other_draws(name, saved, designs, progress)
            _declare_rounding(name, rounded, designs, progress)
            return progress
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        TypeError,
        LookupError,
        EOFError,
        AttributeError,
        NotImplementedError,
        zipfile.BadZipFile,
    ):
        pass
    raise InputError(f"{name} is not a checkpoint, or is damaged. {remedy}")
