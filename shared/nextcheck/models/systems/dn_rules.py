"""Quick rules for a system of DN parts, which give it a DN life too. They can be far from the exact life."""

import math
from collections.abc import Sequence

from nextcheck.models import _checks as check
from nextcheck.models.lives import DN


def series(parts: Sequence[DN], counts: Sequence[int]) -> DN:
    """μ = (Σ nᵢ/Tᵢ²)^(−½) and ν = √(Σ nᵢνᵢ²/Tᵢ² / Σ nᵢ/Tᵢ²)."""
    check.positive(number_of_parts=len(parts), count=min(counts, default=1))
    weights = [count / part.scale**2 for part, count in zip(parts, counts, strict=True)]
    variance = sum(weight * part.shape**2 for weight, part in zip(weights, parts, strict=True)) / sum(weights)
    return DN(sum(weights) ** -0.5, math.sqrt(variance))


def k_out_of_n(part: DN, needed: int, units: int) -> DN:
    """μ = T₀(n − k + 1)/√n and ν = ν₀/√(n − k + 1)."""
    check.between(1, units, number_needed=needed)
    failures = units - needed + 1
    return DN(part.scale * failures / math.sqrt(units), part.shape / math.sqrt(failures))


def parallel(part: DN, units: int) -> DN:
    """μ = T₀√n and ν = ν₀/√n."""
    return k_out_of_n(part, 1, units)


def bridge(part: DN) -> DN:
    """μ = 2T₀/√5 and ν = ν₀/√2."""
    return DN(2 * part.scale / math.sqrt(5), part.shape / math.sqrt(2))


def cold_spares(part: DN, spares: int) -> DN:
    """μ = T₀(r + 1) and ν = ν₀/√(r + 1). This one is exact."""
    check.not_negative(number_of_spares=spares)
    return DN(part.scale * (spares + 1), part.shape / math.sqrt(spares + 1))
