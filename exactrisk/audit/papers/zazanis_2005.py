"""Zazanis (2005), "Stochastic Models in Risk Theory": the figures of Table 2.1."""

from exactrisk.audit.papers.section import Section, compared
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.families.uniform import Uniform
from exactrisk.theory.moment_approximations import NormalApproximation

# x, the cdf of a sum of ten uniforms on [0, 1], and that of the normal with the same mean and variance.
_PRINTED = """
 0.0 0.00000000 0.00000002
 0.5 0.00000000 0.00000041
 1.0 0.00000028 0.00000589
 1.5 0.00001589 0.00006305
 2.0 0.00027943 0.00050756
 2.5 0.00246917 0.00308500
 3.0 0.01346285 0.01422982
 3.5 0.05045252 0.05017411
 4.0 0.13890157 0.13666088
 4.5 0.29451868 0.29194118
 5.0 0.50000000 0.50000000
 5.5 0.70548132 0.70805882
 6.0 0.86109843 0.86333912
 6.5 0.94954748 0.94982589
 7.0 0.98653715 0.98577018
 7.5 0.99753083 0.99691500
 8.0 0.99972057 0.99949244
 8.5 0.99998411 0.99993695
 9.0 0.99999972 0.99999411
 9.5 1.00000000 0.99999959
10.0 1.00000000 0.99999998
"""


def sections(digits: int) -> list[Section]:
    uniforms = Sum(Uniform(0, 1), copies=10)
    models = {"uniform_sum": uniforms, "normal": NormalApproximation(uniforms)}
    rows = [
        {"x": x, "column": name, **compared(figure, model.cdf(x, digits=max(digits, 20)), digits)}
        for x, *printed in map(str.split, _PRINTED.strip().splitlines())
        for (name, model), figure in zip(models.items(), printed, strict=True)
    ]
    return [Section("Table 2.1: ten uniforms beside the normal", rows)]
