"""Bayesian linear regression from sums of products, with the noise level estimated as well."""

from typing import NamedTuple

import numpy as np

from netlqr_ros.network.matrices import Array

_ITERATIONS = 3  # θ and the noise each depend on the other.


class Posterior(NamedTuple):
    """y = θᵀz + noise."""

    theta: Array
    covariance: Array  # Of θ.
    noise: float  # A variance.


def posterior(gram: Array, samples: float, prior_std: Array, least_noise: float) -> Posterior:
    """Regress y on z, given the weighted sum of (z, y)(z, y)ᵀ and the sum of the weights.

    The prior is normal and centred on zero. `least_noise` keeps exact data from dividing by 0.
    """
    noise = gram[-1, -1] / samples + least_noise
    for _ in range(_ITERATIONS):
        covariance = np.linalg.inv(gram[:-1, :-1] / noise + np.diag(prior_std**-2))
        theta = covariance @ gram[:-1, -1] / noise
        to_residual = np.append(-theta, 1.0)
        unexplained = max(to_residual @ gram @ to_residual, 0.0)
        noise = unexplained / max(samples - len(prior_std), 1.0) + least_noise
    return Posterior(theta, covariance, float(noise))
