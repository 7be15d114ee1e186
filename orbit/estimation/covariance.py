"""Linear covariance analysis about a nominal orbit: Tapley, Schutz and Born (2004), chapter 6."""

from dataclasses import dataclass

import numpy as np

from orbit.estimation.batch import Trial, add_rows, information_of
from orbit.estimation.information import Information, blind_direction
from orbit.estimation.problem import Problem
from orbit.numerics.arrays import Floats

_WIDE = (1e10, 1e10, 1e10, 1e7, 1e7, 1e7)  # deviations of the state that only stand in where nothing else does


@dataclass(frozen=True)
class Linear:
    """Each matrix S has a row for each unknown, and S·Sᵀ is a covariance."""

    root: Floats
    by_source: dict[str, Floats]
    is_singular: bool


def linear_errors(problem: Problem, trial: Trial) -> Linear:
    unknowns, information = problem.unknowns, information_of(problem, trial)
    solved = sum(not unknown.is_considered for unknown in unknowns)
    if singular := blind_direction(information.root) is not None:
        wide = np.array([*_WIDE[: len(problem.motion.unknowns)], *[_WIDE[0]] * len(unknowns)])[: len(unknowns)]
        information.add(np.eye(len(unknowns), len(unknowns) + 1) / wide[:, None])
    root, parts = information.inverse_root(), dict[str, list[Floats]]()
    for index, kind in enumerate(problem.measurements):
        alone = Information(len(unknowns))
        add_rows(alone, problem, trial, index)
        parts[f"{kind.name} noise"] = [root[:, :solved] @ (alone.root[:solved, :solved] @ root[:solved, :solved]).T]
    for k, unknown in enumerate(unknowns):
        if unknown.prior_sigma:
            column = root[:, k] if unknown.is_considered else root[:, :solved] @ root[k, :solved] / unknown.prior_sigma
            parts.setdefault(unknown.source, []).append(column[:, None])
    return Linear(root, {source: np.hstack(columns) for source, columns in parts.items()}, singular)
