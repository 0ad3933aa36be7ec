"""Counting models for the statistics tests and benchmarks, and pyhf's answers for them."""

import numpy as np

from llpsfs.stats import CountingModel

# CMS-EXO-19-010 (arXiv:2004.05153): SR1 and SR2 in three periods each, then SR3 in six.
OBSERVED = np.array([17, 5, 11, 4, 0, 2, 1, 2, 4, 6, 2, 1])
BACKGROUND = np.array([12.2, 7.3, 10.3, 2.1, 0.6, 1.0, 0.1, 2.4, 4.0, 6.7, 1.8, 5.7])
ERROR = np.array([4.8, 3.5, 5.4, 0.7, 0.3, 0.3, 0.1, 0.6, 1.1, 1.3, 0.6, 1.3])
SIGNAL = np.array([1, 0.5, 1, 1, 0.5, 1, 0.2, 0.6, 2, 3, 1.5, 3])  # made up


def disappearing_tracks(regions=slice(None), *, correlation=0.0, **options):
    signal, observed, background, error = (
        values[regions] for values in (SIGNAL, OBSERVED, BACKGROUND, ERROR)
    )
    matrix = correlation + (1 - correlation) * np.eye(len(error))
    covariance = np.outer(error, error) * matrix
    return CountingModel(signal, observed, background, covariance=covariance, **options)


def in_pyhf(model):
    """Return the data and the pyhf model of the exported workspace."""
    return model.to_pyhf()[::-1]


def pyhf_toys(model, mu, toys):
    """Return CLs+b and CLb from pyhf's ToyCalculator."""
    import pyhf

    np.random.seed(1)  # noqa: NPY002 - pyhf draws from the global generator
    calculator = pyhf.infer.calculators.ToyCalculator(
        *in_pyhf(model), ntoys=toys, track_progress=False
    )
    # The margin counts ties, which the rounding of pyhf's fits would split at random.
    observed = calculator.teststatistic(mu) - 1e-5
    return tuple(float(toys.pvalue(observed)) for toys in calculator.distributions(mu))


def cls_with_error(clsb, clb, toys):
    cls = clsb / clb
    return cls, cls * np.sqrt(((1 - clsb) / clsb + (1 - clb) / clb) / toys)
