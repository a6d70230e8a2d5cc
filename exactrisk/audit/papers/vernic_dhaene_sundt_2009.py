"""Vernic, Dhaene and Sundt (2009), "Inequalities for the De Pril approximation to the distribution of
the number of policies with claims": the figures printed in section 8, on Gerber's portfolio.
"""

from typing import Any

from exactrisk.audit.papers.section import Section, compared
from exactrisk.models.combinators.examples import example
from exactrisk.models.combinators.portfolio import ClaimCount
from exactrisk.numbers.value import Value
from exactrisk.theory.approximations import DePril, Kornya, Truncation

_ODDS = ("0.030928", "0.041667", "0.052632", "0.063830")
_KAPPAS = ("0.9647555", "1.0012649", "0.9999478", "1.0000024")
# Tails 1 − P(n) for n = 0, …, 31 and ∞.
_POINTS = [*range(32), "inf"]
_TABLE_2 = """
    0.7618052     0.7618052     0.7618052     0.7618052     0.7618052
    0.4115285     0.4115285     0.4115285     0.4115285     0.4115285
    0.1539794     0.1628271     0.1628271     0.1628271     0.1628271
  2.773334e-2   4.927840e-2   4.927840e-2   4.927840e-2   4.959195e-2
 -1.867934e-2   1.180690e-2   1.181990e-2   1.181990e-2   1.258153e-2
 -3.232975e-2   2.276846e-3   2.308375e-3   2.308967e-3   3.378856e-3
 -3.567534e-2   3.303359e-4   3.745968e-4   3.760317e-4   1.581609e-3
 -3.637818e-2   1.417400e-6   5.129856e-5   5.331107e-5   1.301712e-3
 -3.650737e-2  -4.567253e-5   5.999150e-6   8.266111e-6   1.266952e-3
 -3.652848e-2  -5.150582e-5   6.046499e-7   2.952480e-6   1.263582e-3
 -3.653159e-2  -5.214370e-5   5.289609e-8   2.420481e-6   1.263345e-3
 -3.653200e-2  -5.220648e-5   4.038275e-9   2.375480e-6   1.263336e-3
 -3.653205e-2  -5.221215e-5  2.701262e-10   2.372330e-6   1.263336e-3
 -3.653206e-2  -5.221262e-5  1.587689e-11   2.372159e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  8.214158e-13   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  3.743734e-14   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  1.502882e-15   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  5.308116e-17   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  1.645997e-18   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  4.466650e-20   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  1.055915e-21   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  2.161356e-23   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  3.800012e-25   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  5.678219e-27   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  7.110598e-29   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  7.321374e-31   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  6.034854e-33   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  3.828110e-35   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  1.754125e-37   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  5.167137e-40   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5  7.346640e-43   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5             0   2.372153e-6   1.263337e-3
 -3.653206e-2  -5.221266e-5             0   2.372153e-6   1.263337e-3
"""
_TABLE_3 = """
    0.7615039     0.7618046     0.7618052     0.7618176     0.7702002
    0.4107841     0.4115271     0.4115285     0.4115592     0.4322689
    0.1617681     0.1628251     0.1628271     0.1628708     0.1837970
  4.838974e-2   4.927614e-2   4.927840e-2   4.932804e-2   6.200040e-2
  1.133251e-2   1.181756e-2   1.181990e-2   1.185849e-2   1.722351e-2
  2.118195e-3   2.306600e-3   2.308375e-3   2.328937e-3   4.054202e-3
  3.186746e-4   3.736603e-4   3.745968e-4   3.825286e-4   8.265219e-4
  3.842411e-5   5.093904e-5   5.129856e-5   5.362726e-5   1.484569e-4
  3.619595e-6   5.893972e-6   5.999150e-6   6.539793e-6   2.381606e-5
  2.460361e-7   5.803283e-7   6.046499e-7   7.068050e-7   3.450483e-6
  8.499295e-9   4.832800e-8   5.289609e-8   6.896250e-8   4.556297e-7
-4.724585e-10   3.327309e-9   4.038275e-9   6.180834e-9   5.525950e-8
-1.013675e-10  1.770963e-10  2.701262e-10  5.164065e-10   6.195895e-9
-8.120350e-12  5.542317e-12  1.587689e-11  4.066367e-11  6.458692e-10
-2.949063e-13 -1.581508e-13  8.214158e-13  3.040639e-12  6.289971e-11
 1.045380e-14 -4.170384e-14  3.743734e-14  2.171190e-13  5.747424e-12
 2.184965e-15 -3.888239e-15  1.502882e-15  1.487818e-14  4.946054e-13
 1.352739e-16 -2.468551e-16  5.308116e-17  9.827819e-16  4.022201e-14
 1.947221e-18 -1.074485e-17  1.645997e-18  6.280030e-17  3.100225e-15
-3.576585e-19 -1.866462e-19  4.466650e-20  3.892293e-18  2.271024e-16
-3.189212e-20  1.882279e-20  1.055915e-21  2.345163e-19  1.584938e-17
-9.262669e-22  2.401851e-21  2.161356e-23  1.376709e-20  1.056161e-18
 4.353962e-23  1.623972e-22  3.800012e-25  7.890052e-22  6.733754e-20
 5.527019e-24  7.304556e-24  5.678219e-27  4.421129e-23  4.115297e-21
 1.959483e-25  1.624374e-25  7.110598e-29  2.425168e-24  2.414931e-22
-4.677944e-27 -7.143829e-27  7.321374e-31  1.304030e-25  1.362866e-23
-7.928673e-28 -1.078872e-27  6.034854e-33  6.883319e-27  7.407663e-25
-2.925262e-29 -7.241435e-29  3.828110e-35  3.581411e-28  3.883090e-26
 5.442069e-31 -3.872779e-30  1.754125e-37  1.951654e-29  1.965576e-27
 9.900441e-32 -8.727616e-31  5.167137e-40  2.240818e-30  9.618989e-29
 3.395051e-33 -8.070914e-31  7.346640e-43  1.373595e-30  4.555902e-30
-7.347427e-35 -8.095227e-31             0  1.330719e-30  2.090608e-31
            0             0             0             0             0
"""


def _tails(
    kind: type[Truncation], orders: tuple[Any, ...], printed: str, digits: int
) -> list[dict[str, Any]]:
    count = ClaimCount(example("gerber"))
    models = [count if order == "exact" else kind(count, order=order) for order in orders]
    columns = [model.sf(_POINTS, digits=max(digits, 20)) for model in models]
    return [
        {"n": str(n), "order": str(order), **compared(figure, column[i], digits)}
        for i, (n, line) in enumerate(zip(_POINTS, printed.strip().splitlines(), strict=True))
        for order, column, figure in zip(orders, columns, line.split(), strict=True)
    ]


def sections(digits: int) -> list[Section]:
    count, fine = ClaimCount(example("gerber")), max(digits, 20)
    groups = count._blocks[0].rates.items()
    odds = [
        {
            "probability": str(Value(q)),
            "policies": str(k),
            **compared(printed, Value(q / (1 - q), fine), digits),
        }
        for (q, k), printed in zip(groups, _ODDS, strict=True)
    ]
    kappas = [
        {"order": str(order), **compared(printed, DePril(count, order=order).kappa(digits=fine), digits)}
        for order, printed in enumerate(_KAPPAS, 1)
    ]
    return [
        Section("Table 1: the odds of Gerber's portfolio", odds),
        Section(
            "Table 2: De Pril's tails of the claim count",
            _tails(DePril, (1, 3, "exact", 4, 2), _TABLE_2, digits),
        ),
        Section(
            "Table 3: Kornya's tails of the claim count",
            _tails(Kornya, (2, 4, "exact", 3, 1), _TABLE_3, digits),
        ),
        Section("Table 4: the factor kappa", kappas),
    ]
