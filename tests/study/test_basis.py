import numpy as np
import pandas as pd
import pytest

from q2_arc._study.design.basis import learn_basis
from tests.study.inputs import from_metadata, make_metadata, warned

EAST, NORTH = (axis.ravel() for axis in np.mgrid[:6.0, :6.0])


def basis_of(geographic=False, size=10, **columns):
    study = from_metadata(
        make_metadata(**columns),
        basis_columns=list(columns),
        basis_size=size,
        geographic=geographic,
    )
    design = study.designs["occurrence"]
    return design.matrix[:, design.columns("basis")]


def test_units_and_offsets_do_not_move_the_knots_of_a_grid():
    np.testing.assert_allclose(
        basis_of(x=EAST * 0.3048, t=NORTH * 86400 + 1e9),
        basis_of(x=EAST, t=NORTH),
        atol=1e-9,
    )


@pytest.mark.parametrize("wrap", [180, 0])
def test_the_date_line_is_no_seam(wrap):
    longitude = (178 + EAST + wrap) % 360 - wrap
    time = np.arange(36) % 4
    np.testing.assert_allclose(
        basis_of(True, lat=NORTH, lon=longitude, t=time),
        basis_of(True, lat=NORTH, lon=EAST, t=time),
        atol=1e-9,
    )


def test_degrees_of_longitude_shrink_towards_the_pole():
    places = pd.DataFrame({"lat": 60 + EAST / 100, "lon": NORTH / 100})
    basis = learn_basis(places, ("lat", "lon"), 1, geographic=True)
    knot = places.iloc[basis.evaluate(places).argmax()].to_numpy()
    steps = pd.DataFrame(knot + [[0.01, 0], [0, 0.02]], columns=["lat", "lon"])
    north, east = np.log(basis.evaluate(steps)[:, 0])
    assert north == pytest.approx(east, rel=0.01)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("shape", ["uniform", "lognormal", "standard_cauchy"])
@pytest.mark.parametrize("size", [3, 10, 40])
def test_the_basis_covers_the_samples_and_is_well_conditioned(dimensions, shape, size):
    points = getattr(np.random.default_rng(0), shape)(size=(300, dimensions))
    places = pd.DataFrame(points, columns=[*"xyz"][:dimensions])
    values = learn_basis(places, tuple(places), size, False).evaluate(places)
    assert values.shape[1] >= 0.8 * size
    assert np.quantile(values.max(axis=1), 0.02) > 0.1
    assert np.linalg.cond((values - values.mean(axis=0)) / values.std(axis=0)) < 300


def test_ten_functions_can_follow_a_smooth_field():
    field = np.sin(EAST / 1.5) * np.cos(NORTH / 2)
    basis = basis_of(x=EAST, y=NORTH)
    residual = np.linalg.lstsq(basis, field - field.mean(), rcond=None)[1]
    assert residual < 0.1 * 36 * field.var()


@pytest.mark.parametrize("places", [2, 3, 6])
def test_few_locations_give_a_smaller_basis_and_a_warning(places):
    study = from_metadata(make_metadata(t=np.arange(36) % places), basis_columns="t")
    assert len(study.designs["abundance"].columns("basis")) == places - 1
    assert "too few distinct locations for basis_size=10" in warned(study)


def test_overlap_with_a_covariate_is_a_warning_not_an_error():
    metadata = make_metadata(t=EAST)
    study = from_metadata(metadata, "C(t) + age", basis_columns="t")
    assert "over 90% of 't[1]', 't[2]', 't[3]', 't[4]', 't[5]', so" in warned(study)
    assert study.basis_coordinates.tolist() == EAST[:, None].tolist()


@pytest.mark.parametrize(
    "columns, message",
    [
        ({"x": EAST, "t": 3.0}, "'t' is constant"),
        ({"x": "north"}, "'x' must hold finite numbers"),
        ({"geographic": True, "lat": EAST}, "two columns: latitude, then longitude"),
        ({"geographic": True, "lon": EAST + 120, "lat": NORTH}, "'lon' is read as lat"),
        ({"geographic": True, "lat": 90.0, "lon": EAST}, "the same place"),
    ],
)
def test_unusable_coordinates_are_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        basis_of(**columns)


def test_a_column_named_twice_is_refused():
    with pytest.raises(ValueError, match="names a column twice"):
        from_metadata(make_metadata(), basis_columns=["age", "age"])
