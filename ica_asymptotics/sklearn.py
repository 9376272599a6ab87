"""``fit`` as a scikit-learn transformer."""

import numpy as np
from numpy.typing import ArrayLike

from .errors import missing_extra
from .fitting.fit import fit
from .methods.registry import MethodLike
from .nonlinearities import Nonlinearities
from .readers.data import Data

try:
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.utils.validation import (
        check_array,
        check_is_fitted,
        check_random_state,
        validate_data,
    )
except ImportError:
    raise missing_extra("ica_asymptotics.sklearn", "sklearn") from None

__all__ = ["ICA"]


class ICA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Independent component analysis with standard errors. The parameters are those of ``fit``.

    After fitting it has ``components_``, ``mixing_``, ``mean_``, ``n_iter_``, the standard errors
    ``components_se_`` (also as ``unmixing_se_``) and ``mixing_se_``, and the whole ``result_``.
    ``random_state`` seeds the ``restarts``; without them, a fit is deterministic.

    >>> X = np.random.default_rng(0).exponential(size=(2000, 2)) @ [[2, 1], [1, 1]]
    >>> ICA().fit(X).get_feature_names_out().tolist()
    ['ica0', 'ica1']
    """

    def __init__(
        self,
        n_components: int | None = None,
        *,
        g: Nonlinearities = "tanh",
        method: MethodLike = "sym2",
        tol: float = 1e-9,
        max_iter: int = 1000,
        restarts: int = 0,
        errors: str = "iid",
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.n_components = n_components
        self.g = g
        self.method = method
        self.tol = tol
        self.max_iter = max_iter
        self.restarts = restarts
        self.errors = errors
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: object = None) -> "ICA":
        """Estimate the unmixing matrix of ``X``, and return this estimator. ``y`` is ignored."""
        values = validate_data(
            self, X, ensure_min_samples=2, ensure_min_features=1 if self.n_components else 2
        )
        options = self.get_params(deep=False)
        state = options.pop("random_state")
        seed = int(check_random_state(state).randint(2**31)) if self.restarts else 0
        names = tuple(getattr(self, "feature_names_in_", ())) or None
        self.result_ = result = fit(Data(values, names), seed=seed, **options)
        self.components_, self.mixing_, self.mean_ = result.unmixing, result.mixing, result.mean
        self.n_iter_ = max(1, result.n_iter)
        self._n_features_out = len(result.unmixing)
        return self

    @property
    def components_se_(self) -> np.ndarray:
        """The standard error of each entry of ``components_``."""
        check_is_fitted(self)
        return self.result_.unmixing_se

    unmixing_se_ = components_se_

    @property
    def mixing_se_(self) -> np.ndarray:
        """The standard error of each entry of ``mixing_``."""
        check_is_fitted(self)
        return self.result_.mixing_se

    def transform(self, X: ArrayLike) -> np.ndarray:
        """The components of the observations in ``X``."""
        check_is_fitted(self)
        return self.result_.transform(validate_data(self, X, reset=False))

    def inverse_transform(self, X: ArrayLike) -> np.ndarray:
        """The observations that the components in ``X`` mix to, with the mean added back."""
        check_is_fitted(self)
        return check_array(X) @ self.mixing_.T + self.mean_
