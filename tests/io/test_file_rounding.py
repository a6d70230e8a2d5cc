"""Units and roundings. With "enclose", every interval holds for the file as written."""

import io
import pickle
from fractions import Fraction

import pytest

import exactrisk as er

pytestmark = pytest.mark.filterwarnings("ignore::exactrisk.PrecisionWarning")

FILES = {
    er.read_portfolio: "q,amount,count\n0.1,3,2\n0.3,17,3\n0.05,42,1\n1,11,1\n0.2,20,2\n",
    er.read_events: "rate,loss\n0.5,3\n1,17\n0.1,42\n",
    er.read_losses: "loss\n3\n17\n17\n42\n20\n",
    er.read_distribution: "x,pmf\n-13,0.25\n2,0.25\n17,0.4\n31,0.1\n",
}
USES = {
    "alone": lambda model: model,
    "compound": lambda model: er.Compound(er.Binomial(3, 0.5), model),
    "difference": lambda model: er.Sum(model, er.Affine(model, scale=-2)),
    "layers": lambda model: er.Sum(er.Layer(model, attachment=6, limit=21), copies=2),
    "mixture": lambda model: er.Mixture([(0.5, model), (0.5, er.Poisson(20))]),
}
QUERIES = {
    **{name: [-9, 0, 17, 20, 34, 95] for name in ("pmf", "cdf", "sf", "stop_loss", "limited_mean")},
    **{name: [0, 0.1, 0.5, 0.99, 1] for name in ("quantile", "tvar")},
    "cumulant": [1, 2],
}


def read(reader, **options):
    return reader(io.StringIO(FILES[reader]), **options)


@pytest.mark.parametrize(
    ("rounding", "amounts"),
    [("down", [0, 10, 10, 30]), ("up", [10, 20, 20, 30]), ("nearest", [0, 10, 20, 30])],
)
def test_one_way_roundings(rounding, amounts):
    content = "q,amount\n0.1,4\n0.2,14.99\n0.3,15\n0.4,30\n"
    model = er.read_portfolio(io.StringIO(content), unit=10, rounding=rounding)
    assert model == er.Portfolio([0.1, 0.2, 0.3, 0.4], amounts)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("reader", FILES)
def test_an_enclosure_holds_the_truth(reader, use):
    truth, enclosure = USES[use](read(reader)), USES[use](read(reader, unit=5))
    for name, points in QUERIES.items():
        pairs = zip(getattr(truth, name)(points, digits=20), getattr(enclosure, name)(points), strict=True)
        for point, (true, wide) in zip(points, pairs, strict=True):
            assert wide.lower <= true.upper and true.lower <= wide.upper, (name, point)
            assert wide.is_infinite == true.is_infinite


@pytest.mark.parametrize("reader", [er.read_portfolio, er.read_events])
def test_an_enclosure_is_no_wider_than_its_two_roundings(reader):
    down, up, both = (read(reader, unit=2, rounding=rule) for rule in ("down", "up", "enclose"))
    for name, point in [("sf", 60), ("stop_loss", 60), ("quantile", 0.99), ("tvar", 0.99)]:
        low, high, wide = (getattr(model, name)(point) for model in (down, up, both))
        assert wide.upper - wide.lower < (high.upper - low.lower) * Fraction(101, 100)
    true, wide = read(reader).cte(0.9), both.cte(0.9)
    assert wide.lower < true.lower and true.upper < wide.upper < 2 * wide.lower
    assert both.variance().exact == read(reader).variance().exact


def test_an_enclosure_warns_and_is_never_exact():
    model = read(er.read_portfolio, unit=5)
    with pytest.warns(er.PrecisionWarning, match="rounded both ways"):
        model.sf(40)
    with pytest.raises(er.NotRationalError):
        model.sf(40, exact=True)
    assert read(er.read_portfolio, unit=1) == read(er.read_portfolio)


def test_every_claim_may_round_to_zero():
    true, wide = read(er.read_events).sf(10), read(er.read_events, unit=100).sf(10)
    assert wide.lower == 0 and true.upper < wide.upper
    assert read(er.read_events, unit=100, rounding="down").sf(0).exact == 0


@pytest.mark.parametrize("rounding", ["nearest", "enclose"])
@pytest.mark.parametrize("reader", FILES)
def test_pickling(reader, rounding):
    model = read(reader, unit=5, rounding=rounding)
    tail = model.sf(18)
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, hash(copy), copy.sf(18).as_dict()) == (model, hash(model), tail.as_dict())


@pytest.mark.parametrize("options", [{"rounding": "up"}, {"unit": 0}, {"unit": 5, "rounding": "half"}])
def test_bad_options(options):
    with pytest.raises(er.InputError):
        read(er.read_losses, **options)


def test_a_summary_says_what_the_unit_did(cli, tmp_path):
    (path := tmp_path / "book.csv").write_text(
        "q,amount\n0.5,0.07\n" + "".join(f"0.01,{1000 * k}.{k:02}\n" for k in range(1, 21))
    )
    run = cli("summary", path, "--unit", 100, "--return-periods", 200, "--digits", 6)
    lines = [line.split() for line in run.out.splitlines()]
    assert ["rounded", "to", "zero", "1"] in lines and ["200", "0.995"] in [line[:2] for line in lines]
