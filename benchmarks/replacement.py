"""Age replacement against ReLife and `reliability`: the same answers, and how much faster.

Run it as `python -m benchmarks.replacement`, with the [benchmarks] extra installed. It exits with 1 on a missed target.
"""

import sys
import time
from collections.abc import Callable
from statistics import median

from nextcheck.models.lives import Weibull
from nextcheck.models.policies.replacement import age_replacement

#: Weibull scale and shape, and the cost of a failure over that of a planned replacement.
CASES = [(4000, 2.5, 8), (1000, 2.5, 5), (12_000, 1.8, 10), (800, 4.0, 3), (25_000, 3.2, 20), (2500, 2.0, 4)]
GREATEST_DIFFERENCE = 0.001
LEAST_SPEEDUP = 10
ROUNDS = 7

Solver = Callable[[float, float, float], float]


def by_nextcheck(scale: float, shape: float, ratio: float) -> float:
    return age_replacement(Weibull(scale, shape), ratio).interval or float("nan")


def by_relife(scale: float, shape: float, ratio: float) -> float:
    from relife import lifetime_models, policies

    policy = policies.AgeReplacementPolicy(lifetime_models.Weibull(shape, 1 / scale))
    return float(policy.compute_optimal_ar(cf=float(ratio), cp=1.0))


def by_reliability(scale: float, shape: float, ratio: float) -> float:
    from reliability.Repairable_systems import optimal_replacement_time

    quietly = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
    return float(optimal_replacement_time(1, ratio, scale, shape, q=0, **quietly).ORT)


def cpu_seconds(solver: Solver) -> float:
    """For one case, building the life included, as the mean of as many as fit in a fifth of a second."""
    began, calls = time.process_time(), 0
    while time.process_time() - began < 0.2:
        for case in CASES:
            solver(*case)
        calls += len(CASES)
    return (time.process_time() - began) / calls


def main() -> int:
    solvers = {"nextcheck": by_nextcheck, "ReLife": by_relife, "reliability": by_reliability}
    try:
        answers = {name: [solver(*case) for case in CASES] for name, solver in solvers.items()}
    except ModuleNotFoundError as error:
        print(f"skipped: {error.name} is not installed; install nextcheck with its [benchmarks] extra")
        return 0
    print(f"{'scale, shape, ratio':22}" + "".join(f"{name:>14}" for name in solvers))
    for place, case in enumerate(CASES):
        print(f"{case!s:22}" + "".join(f"{ages[place]:14.3f}" for ages in answers.values()))

    rounds = [{name: cpu_seconds(solver) for name, solver in solvers.items()} for _ in range(ROUNDS)]
    seconds = {name: median(one[name] for one in rounds) for name in solvers}
    print(f"\nnextcheck: {1000 * seconds['nextcheck']:.3f} ms a case")
    all_met = True
    for name in ("ReLife", "reliability"):
        differences = [abs(ours / theirs - 1) for ours, theirs in zip(answers["nextcheck"], answers[name], strict=True)]
        speedup = seconds[name] / seconds["nextcheck"]
        is_met = all(one <= GREATEST_DIFFERENCE for one in differences) and speedup >= LEAST_SPEEDUP
        all_met &= is_met
        print(
            f"{name}: {1000 * seconds[name]:.1f} ms a case, {speedup:.0f} times as long; "
            f"differs by {100 * max(differences):.2g} % at most: {'met' if is_met else 'MISSED'}"
        )
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
