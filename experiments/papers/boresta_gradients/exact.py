"""Tables 4.2, 4.3 and 4.9, which have no noise. The thesis truncates 4.3 and 4.9."""

import numpy as np

from experiments.markdown import table
from experiments.papers.boresta_gradients.problems import CASES
from optimize.gradients.estimators import nmxfd

VARIANCES = {  # by span, in millionths, for 1 to 10 terms
    3: [1000000, 877023, 307637, 128374, 65331, 37682, 23683, 15845, 11119, 8101],
    2: [1000000, 501889, 145629, 61182, 31303, 18119, 11415, 7651, 5376, 3921],
}
STARTS = dict(zip(CASES, [45, 0.52, 14, 24, 215, 750, 33, 38, 9, 3025], strict=True))


def variance_share(terms: int, span: float) -> float:
    """NMXFD's variance, over that of the central difference at its shortest step."""
    weights = nmxfd(1, terms, span).draw(np.random.default_rng(0), 1).weights
    return float(2 * (weights**2).sum() * (span / terms) ** 2)


def variance_table(span: int) -> str:
    rows = [
        [str(m), *(f"{share:.6f}" for share in (variance_share(m, span), published / 1e6, 1 / m))]
        for m, published in enumerate(VARIANCES[span], start=1)
    ]
    return table(["m", "NMXFD", "Published", "mCFD"], rows)


def start_table() -> str:
    rows = [
        [str(number), str(len(case.start)), f"{case.function(case.start):g}", str(STARTS[number])]
        for number, case in CASES.items()
    ]
    return table(["Function", "n", "f(x0)", "Published, truncated"], rows)
