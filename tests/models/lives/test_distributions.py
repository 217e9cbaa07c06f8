import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from nextcheck.errors import InputError
from nextcheck.models.lives import DM, DN, FAMILIES, Exponential, Gamma, Lognormal, Normal, Weibull, parse_life
from nextcheck.models.lives.renewal import renewal_function

PAIRS = [
    (Exponential(50), stats.expon(scale=50)),
    (Weibull(4000, 2.5), stats.weibull_min(2.5, scale=4000)),
    (Weibull(10, 0.4), stats.weibull_min(0.4, scale=10)),
    (Lognormal(300, 0.8), stats.lognorm(0.8, scale=300)),
    (Normal(100, 10), stats.norm(100, 10)),
    (Gamma(20, 3.5), stats.gamma(3.5, scale=20)),
    (DN(1000, 0.7), stats.invgauss(0.49, scale=1000 / 0.49)),
    (DM(1000, 0.7), stats.fatiguelife(0.7, scale=1000)),
]


def test_the_diffusion_lives_give_their_check_values():
    assert DN(10000, 0.5).failure(5000) == pytest.approx(0.111575, abs=5e-7)
    assert DM(10000, 0.5).failure(5000) == pytest.approx(0.078650, abs=5e-7)


@pytest.mark.parametrize(("life", "reference"), PAIRS, ids=lambda value: getattr(value, "name", ""))
def test_a_family_agrees_with_scipy(life, reference):
    chances = np.array([1e-9, 0.01, 0.5, 0.99, 1 - 1e-6])
    ages = reference.ppf(chances)
    assert life.failure(ages) == pytest.approx(chances, rel=1e-6, abs=0)
    assert life.survival(ages) == pytest.approx(1 - chances, rel=1e-6, abs=0)
    assert life.density(ages) == pytest.approx(reference.pdf(ages), rel=1e-8, abs=0)
    assert life.quantile(chances) == pytest.approx(ages, rel=1e-6, abs=0)
    assert life.mean_life == pytest.approx(reference.mean())
    assert life.time_survived(ages[2]) == pytest.approx(integrate.quad(reference.sf, 0, ages[2])[0])
    assert stats.kstest(life.sample(np.random.default_rng(1), 5000), reference.cdf).pvalue > 0.01


@pytest.mark.parametrize("family", [DN, DM])
@pytest.mark.parametrize("variation", [1e-4, 1e-8])
def test_a_tiny_variation_makes_a_diffusion_life_normal(family, variation):
    life, scores = family(1000, variation), np.array([-3, 0, 3])
    assert life.failure(1000 * (1 + variation * scores)) == pytest.approx(stats.norm.cdf(scores), rel=5e-3)
    assert life.failure([0, 500, 2000]).tolist() == [0, 0, 1]
    assert life.time_survived(5000) == pytest.approx(1000)


@given(st.sampled_from(list(FAMILIES.values())), st.floats(-6, 9), st.floats(-3.5, 0.6))
def test_every_life_is_a_distribution(family, log_centre, log_spread):
    life = family.around(10**log_centre, 10**log_spread)
    ages = np.concatenate([[0], life.landmarks, life.landmarks[-1] * np.array([10, 1e6])])
    failure = life.failure(ages)
    assert failure[0] >= 0
    assert failure[-1] == 1
    assert (np.diff(failure) >= -1e-15).all()
    assert not np.isnan(life.log_density(ages)).any()
    assert life.time_survived(ages[-1]) == pytest.approx(life.mean_life)


def test_the_renewal_function_matches_a_closed_form():
    ages = np.array([1e-4, 0.5, 3, 10, 100])
    assert renewal_function(Gamma(1, 2))(ages) == pytest.approx(ages / 2 + np.expm1(-2 * ages) / 4, rel=1e-5)


@pytest.mark.parametrize("life", [Weibull(1, 0.5), Normal(1, 0.8), DN(1, 1e-3)], ids=str)
def test_the_renewal_function_matches_a_simulation(life):
    failures = np.cumsum(life.sample(np.random.default_rng(2), (20_000, 40)), axis=1)
    assert renewal_function(life)(np.array([2.5]))[0] == pytest.approx((failures <= 2.5).sum(axis=1).mean(), rel=0.02)


def test_a_life_is_read_under_its_textbook_names_and_from_its_own_text():
    assert parse_life(" Weibull: beta = 2.5, ETA=4e3") == Weibull(4000, 2.5)
    assert parse_life("exponential:rate=0.01") == Exponential(100)
    assert parse_life("lognormal:mu=0,sigma=1") == Lognormal(1, 1)
    assert parse_life("dn:mu=10,nu=0.5") == DN(10, 0.5)
    assert all(parse_life(str(life)) == life for life, _ in PAIRS)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("weibul:scale=1,shape=2", "use one of exponential, weibull"),
        ("weibull", "write weibull:scale=NUMBER,shape=NUMBER"),
        ("weibull:scale=1,shape=2,5", "point as the decimal mark"),
        ("weibull:scale=1,eta=2,shape=2", "write weibull"),
        ("weibull:scale=nan,shape=2", "above 0"),
        ("dn:scale=inf,shape=2", "dn scale"),
        ("exponential:rate=0", "above 0"),
    ],
)
def test_a_wrong_life_is_refused_with_its_cure(text, cure):
    with pytest.raises(InputError, match=cure):
        parse_life(text)
