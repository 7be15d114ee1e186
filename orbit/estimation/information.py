"""A least-squares problem as a triangle, built row by row with Householder reflections (Bierman 1977)."""

import numpy as np
from scipy.linalg import lapack

from orbit.numerics.arrays import Floats

_SINGULAR = 1e-12  # the least singular value, of columns scaled to unit length


class Information:
    """R and z of min ‖R·x − z‖. Its size does not depend on the number of rows."""

    def __init__(self, count: int) -> None:
        self._triangle = np.zeros((count + 1, count + 1), order="F")

    def add(self, rows: Floats) -> None:
        """Whitened rows: the partial derivatives, and then the residual."""
        if len(rows):
            block = min(rows.shape[1], 32)
            self._triangle = np.asfortranarray(np.triu(lapack.dtpqrt(0, block, self._triangle, rows)[0]))

    def consider(self, sigmas: list[float]) -> None:
        """Leave the last unknowns uncorrected, while their errors still count in the covariance. Call it last."""
        first = len(self._triangle) - 1 - len(sigmas)
        self._triangle[first:-1, first:] = np.eye(len(sigmas), len(sigmas) + 1) / np.array(sigmas)[:, None]

    @property
    def root(self) -> Floats:
        return self._triangle[:-1, :-1]

    @property
    def right_side(self) -> Floats:
        return self._triangle[:-1, -1]

    def step(self, damping: Floats) -> Floats:
        """The solution, with each unknown drawn to zero by a weight (Levenberg 1944)."""
        damped = Information(len(damping))
        damped._triangle = self._triangle
        damped.add(np.eye(len(damping), len(damping) + 1)[damping > 0] * damping[damping > 0, None])
        return np.asarray(lapack.dtrtrs(damped.root, damped.right_side)[0])

    def inverse_root(self) -> Floats:
        """S, with which the solution is S·z and its covariance S·Sᵀ."""
        inverse: Floats = lapack.dtrtri(self.root)[0]
        return inverse


def blind_direction(root: Floats) -> Floats | None:
    """A change of the unknowns that the rows cannot see, in units of each column's own length; or None."""
    lengths = np.linalg.norm(root, axis=0)
    if not lengths.all():
        return np.asarray(lengths == 0, dtype=np.float64)
    if lapack.dtrcon(root / lengths)[0] > 1e3 * _SINGULAR:
        return None
    _, sizes, directions = np.linalg.svd(root / lengths)
    return np.asarray(directions[-1], dtype=np.float64) if float(sizes[-1]) < _SINGULAR else None
