"""Hypotheses on why floats failed. Each is named only if the numbers bear it out."""

import math
from collections.abc import Callable

import numpy as np

from exactrisk.audit import conventions
from exactrisk.audit.claims import BINARY32, BINARY64, Binary
from exactrisk.audit.evidence import Evidence, Floats
from exactrisk.audit.report import Cause
from exactrisk.errors import ExactRiskError

_PROBABILITIES = ("pmf", "cdf", "sf")
# The thresholds in this file are empirical. They choose which cause is named, and never a verdict.
# A guard against underflow in doubles.
_NEARLY_ZERO = 1e-300
# A wider format's last place would underflow in the doubles that are used here.
_MOST_BITS = 1000
# Rounding explains an error of up to this many last places of 1.
_ROUNDING_REACH = 2**14
# An error that has grown by this factor is no longer rounding.
_CLEAR_GROWTH = 1e4
# Bits of improbability at which values are taken to be singles.
_CONVINCING_BITS = 20
# How many values show a common factor, a constant error, or an oscillation.
_FIRST_MASSES = 20
_LAST_VALUES = 8
_OSCILLATING_VALUES = 48


def _is_single(seen: Evidence) -> bool:
    if seen.format.precision <= BINARY32.precision:
        return True
    values = seen.values[np.isfinite(seen.values)]
    units = seen.units[np.isfinite(seen.values)]
    singles = values.astype(np.float32).astype(np.float64)
    if not (np.abs(singles - values) <= 0.51 * units).all():
        return False
    # Short decimals and simple fractions fit a single by chance; add up how unlikely the fits are.
    chance = np.clip(units / np.spacing(np.abs(singles).astype(np.float32)), 2.0**-BINARY32.precision, 1)
    simple = np.frexp(singles)[0] * 2**12 % 1 == 0
    return bool(-np.log2(chance[~simple]).sum() > _CONVINCING_BITS)


def single_precision(seen: Evidence) -> Cause | None:
    near = seen.failed & ((np.abs(seen.relative) < 1e-3) | (np.abs(seen.errors) < 1e-5))
    if not (near.any() and _is_single(seen)):
        return None
    return Cause(
        "single precision", "every value fits a 32-bit float", "compute in doubles, or allow a larger rtol"
    )


def rounded_figures(seen: Evidence) -> Cause | None:
    shown = seen.failed & (seen.values != 0) & (seen.units > _NEARLY_ZERO)
    if not shown.any() or not (np.abs(seen.errors[seen.failed]) <= 0.5000001 * seen.units[seen.failed]).all():
        return None
    if not (np.abs(seen.values[shown]) >= 10 * seen.units[shown]).any():
        return None
    return Cause(
        "rounded figures", "each is right to its last digit shown", "print more digits, or use --as-printed"
    )


def _format(seen: Evidence) -> Binary:
    return BINARY32 if seen.format.precision > BINARY32.precision and _is_single(seen) else seen.format


def _tails(seen: Evidence) -> tuple[Floats, Floats]:
    """Values and truths, with logarithms undone."""
    return (
        (np.exp(seen.values), np.exp(seen.truths))
        if seen.what.startswith("log")
        else (seen.values, seen.truths)
    )


def one_minus_cdf(seen: Evidence) -> Cause | None:
    if seen.what not in ("sf", "logsf"):
        return None
    (values, truths), bits = _tails(seen), min(_format(seen).precision, _MOST_BITS)
    step = 2.0**-bits
    small = (
        seen.failed
        & (np.abs(values - truths) < _ROUNDING_REACH * step)
        & (np.abs(values) < 2**40 * step)
        & (truths > 0)
    )
    steps = values[small] / step
    printing = seen.units[small] / step if seen.what == "sf" else 0
    slack = printing + np.abs(steps) * 1e-13
    sharp = (slack < 0.05) & (steps != 0)
    if not (np.abs(steps - np.rint(steps)) <= slack).all():
        return None
    # All zeros could as well be a table that was cut off; they must then begin at the last place of 1.
    if not sharp.any() and not (small & (values == 0) & (truths < step) & (truths > step * 1e-200)).any():
        return None
    if (not sharp.any() and ((values != 0) & (np.abs(values) < step / 2)).any()) or (
        (values == 0) & (truths > _ROUNDING_REACH * step)
    ).any():
        return None
    return Cause(
        "tail taken as 1 - cdf",
        f"from {seen.at(seen.first(small))} on the values are whole multiples of 2^-{bits}, "
        "the rounding floor of a cdf near 1",
        "sum the masses from the right, or use a survival function that is computed directly",
    )


def _sign_changes(errors: Floats) -> int:
    signs = np.sign(errors[errors != 0])
    return int((signs[1:] != signs[:-1]).sum())


def _oscillates_smoothly(errors: Floats) -> bool:
    """Whether a short linear recurrence predicts the errors, as it does a parasitic solution but not noise."""
    if len(errors) < 12 or _sign_changes(errors) < 2:
        return False
    order = min(len(errors) // 4, 6)
    windows = np.lib.stride_tricks.sliding_window_view(errors, order + 1)
    windows = windows / np.maximum(np.abs(windows).max(axis=1, keepdims=True), _NEARLY_ZERO)
    weights = np.linalg.lstsq(windows[:, :-1], windows[:, -1], rcond=None)[0]
    return bool(
        np.linalg.norm(windows[:, :-1] @ weights - windows[:, -1]) < 0.1 * np.linalg.norm(windows[:, -1])
    )


def _masses(seen: Evidence) -> tuple[Floats, Floats]:
    """Claimed and true masses of each step; for a cdf or a tail, from the differences."""
    if seen.what == "pmf":
        return seen.values, seen.truths
    side = 1 if seen.what == "cdf" else -1
    return side * np.diff(seen.values, prepend=np.nan), side * np.diff(seen.truths, prepend=np.nan)


def rounding_floor(seen: Evidence) -> Cause | None:
    if seen.what not in _PROBABILITIES:
        return None
    step = 2.0 ** -min(_format(seen).precision, _MOST_BITS)
    masses, true_masses = _masses(seen)
    remedy = "tilt the masses before the transform, or use a recursion with positive terms"
    if not (np.abs(seen.errors[seen.failed]) < _ROUNDING_REACH * step).all():
        return None
    zeroed = (
        (masses == 0) & (true_masses > (step if seen.what != "pmf" else step / 16)) & (true_masses < 8 * step)
    )
    if (
        zeroed.sum() >= (1 if seen.what == "pmf" else 2)
        and not ((masses == 0) & (true_masses > 16 * step)).any()
    ):
        evidence = (
            f"masses below {true_masses[zeroed].max():.1e} are missing, as when its noise is set to zero"
        )
        return Cause("rounding floor of an FFT", evidence, remedy)
    noise = (masses - true_masses)[seen.failed & np.isfinite(masses)]
    sizes = np.abs(noise[noise != 0])
    if (
        len(sizes) < 4
        or np.quantile(sizes, 0.9) > 1000 * np.quantile(sizes, 0.2)
        or np.median(sizes) < step * 1e-5
    ):
        return None
    drowned = seen.failed & (np.abs(masses - true_masses) > 4 * np.abs(true_masses)) & (masses != 0)
    if _sign_changes(noise) < 2 or (seen.what != "pmf" and drowned.sum() < 3 and np.median(sizes) > step / 8):
        return None
    evidence = f"the masses carry noise of about {np.median(sizes):.0e}, however small they are"
    return Cause("rounding floor of an FFT", evidence, remedy)


def _start_exponent(seen: Evidence) -> float:
    """log₂ P(S = 0), with which a recursion starts."""
    if seen.span is None or seen.model._support.low != 0:
        return 0
    return float(seen.ask("logpmf", [0])[0]) / math.log(2)


def _common_factor(seen: Evidence) -> float | None:
    """The factor by which the first masses are all off, if there is one."""
    values, truths = (1 - seen.values, 1 - seen.truths) if seen.what == "sf" else (seen.values, seen.truths)
    usable = np.isfinite(values) & (truths > (_NEARLY_ZERO if seen.what != "sf" else 1e-4))
    ratios = (values / truths)[usable][:_FIRST_MASSES]
    if (
        len(ratios) < 3
        or ratios[0] <= 0
        or abs(ratios[0] - 1) < 100 * seen.noise
        or not seen.failed[usable][:_FIRST_MASSES].any()
    ):
        return None
    return float(ratios[0]) if np.ptp(ratios) < 1e-3 * min(abs(ratios[0] - 1), ratios[0]) else None


def underflow(seen: Evidence) -> Cause | None:
    least = _format(seen).least_normal_exponent
    values, truths = _tails(seen)
    without_any_mass = 1 if seen.what in ("sf", "logsf") else 0
    nothing = seen.failed & ((values == without_any_mass) | np.isnan(values))
    logs = seen.truths / math.log(2) if seen.what.startswith("log") else seen.log2_truths
    wiped = nothing.sum() == seen.failed.sum() and (nothing & (logs > least)).any()
    if (wiped or (seen.what in _PROBABILITIES and _common_factor(seen))) and (
        start := _start_exponent(seen)
    ) < least:
        state = "every mass is zero" if wiped else "every mass is off by one factor"
        return Cause(
            "underflow of P(S = 0)",
            f"a recursion starts from about 1e{start * math.log10(2):.0f}, below the format's range, and {state}",
            "start from a scaled value and rescale on the way, or split the count and convolve",
        )
    tiny = (
        seen.failed
        & (logs < least)
        & np.isfinite(logs)
        & (np.abs(values) <= 2.0 ** max(least, BINARY64.least_normal_exponent))
        & (truths >= 0)
    )
    if tiny.any() and not (seen.failed & (values == 0) & (logs > least)).any():
        evidence = f"the truth at {seen.at(seen.first(tiny))} is below 2^{least}, the least normal number"
        return Cause("underflow", evidence, "work with logarithms, or give an atol")
    return None


def unstable_recursion(seen: Evidence) -> Cause | None:
    if seen.what not in (*_PROBABILITIES, "stop_loss"):
        return None
    truths = seen.truths * ((_common_factor(seen) or 1) if seen.what in ("pmf", "cdf") else 1)
    errors = seen.errors if truths is seen.truths or (truths == seen.truths).all() else seen.values - truths
    relative = np.abs(errors / truths)
    if seen.what in ("cdf", "sf"):
        masses, true_masses = _masses(seen)
        errors = masses - true_masses * (_common_factor(seen) or 1)
        relative = np.abs(errors / true_masses)
    bad = np.isfinite(errors) & (relative > _CLEAR_GROWTH * seen.noise) & (seen.values != 0)
    if bad.sum() < 8:
        return None
    start = seen.first(bad & (np.abs(errors) > (seen.noise if seen.what == "cdf" else 0)))
    stretch = errors[start : start + _OSCILLATING_VALUES]
    stretch = stretch[np.isfinite(stretch)]
    growth = np.nanmax(relative[start:]) / np.nanmin(np.maximum(relative[: start + 1], seen.noise))
    if not (growth > _CLEAR_GROWTH and _oscillates_smoothly(stretch)):
        return None
    return Cause(
        "unstable recursion",
        f"from {seen.at(start)} on the error oscillates smoothly and grows against the truth",
        "use convolution or a tilted FFT, or run the recursion with more bits",
    )


def lost_mass(seen: Evidence) -> Cause | None:
    if seen.what not in _PROBABILITIES:
        return None
    if factor := _common_factor(seen):
        return Cause(
            "renormalised or lost mass",
            f"the first masses are all {factor:.10g} times the truth",
            "do not rescale masses to sum to 1; find where the mass went wrong",
        )
    remedy = "compute further out, and report the mass that is left over"
    if seen.what == "pmf":
        cut = seen.failed & (seen.values == 0)
        if (
            cut[-1]
            and cut[seen.first(cut) :].sum() == seen.failed[seen.first(cut) :].sum()
            and seen.first(cut)
        ):
            return Cause("lost mass", f"the masses stop at {seen.at(seen.first(cut))}", remedy)
        return None
    late = seen.errors[seen.failed & (seen.values != 0) & (seen.values != 1)][-_LAST_VALUES:]
    if len(late) >= 4 and abs(late[-1]) > _NEARLY_ZERO and np.ptp(late) < 1e-3 * abs(late[-1]):
        return Cause("lost mass", f"the last values are all off by {late[-1]:.3g}", remedy)
    return None


def _growing_noise(seen: Evidence, algorithm: str) -> Cause | None:
    """With the algorithm known, errors of both signs that outgrow the truth need no more evidence."""
    relative = np.abs(seen.relative[np.isfinite(seen.relative)])
    if (
        algorithm == "convolution"
        or _sign_changes(seen.errors[seen.failed]) < 2
        or relative.max() < _CLEAR_GROWTH * relative.min()
    ):
        return None
    evidence = f"from {seen.at(seen.first(seen.failed))} on, errors of both signs grow against the truth"
    if algorithm == "fft":
        return Cause(
            "rounding floor of an FFT", evidence, "tilt toward the points of interest, or use a recursion"
        )
    return Cause("unstable recursion", evidence, "use convolution, or run the recursion with more bits")


Hypothesis = Callable[[Evidence], Cause | None]

# If the values answer another question, their rounding is beside the point.
_OTHER_QUESTIONS: tuple[Hypothesis, ...] = (
    rounded_figures,
    conventions.other_query,
    conventions.shifted_grid,
    conventions.other_model,
    conventions.wrap_around,
)
_ROUNDING: tuple[Hypothesis, ...] = (single_precision, one_minus_cdf, rounding_floor, underflow)


def _tested(hypothesis: Hypothesis, seen: Evidence) -> Cause | None:
    try:
        return hypothesis(seen)
    except (ExactRiskError, np.linalg.LinAlgError):
        # A hypothesis that cannot be computed has no evidence.
        return None


def diagnose(seen: Evidence, algorithm: str | None = None) -> list[Cause]:
    """`algorithm` is "recursion", "fft" or "convolution" where the values are known to come from one."""
    other_questions = _OTHER_QUESTIONS
    if algorithm is not None:
        # Our own run asks the right question, unless its FFT wraps around.
        other_questions = (conventions.wrap_around,) if algorithm == "fft" else ()
    for hypothesis in other_questions:
        if cause := _tested(hypothesis, seen):
            return [cause]
    usual = [test for test in _ROUNDING if test is not rounding_floor or algorithm in (None, "fft")]
    causes = [cause for test in usual if (cause := _tested(test, seen))]
    # A floor or an underflow also leaves a constant or a wavering error, and accounts for it.
    names = {cause.name for cause in causes} - {"single precision", "underflow"}
    if not names and algorithm in (None, "recursion"):
        causes += filter(None, [_tested(unstable_recursion, seen)])
    if not names and not any(cause.name == "underflow" for cause in causes) and algorithm is None:
        causes += filter(None, [_tested(lost_mass, seen)])
    if algorithm is not None and not causes:
        causes += filter(None, [_growing_noise(seen, algorithm)])
    return causes
