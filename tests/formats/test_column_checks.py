"""Tables whose columns, units or edges could be misread, in files and in memory."""

import numpy as np
import pytest

import zfunc as zf

X, Y, Z, OTHER = np.random.default_rng(0).uniform(-0.7, 0.7, (4, 12))
COUNT = np.arange(1, 13)


@pytest.fixture
def write(tmp_path):
    def write(header, columns, delimiter=","):
        path = tmp_path / "table.csv"
        np.savetxt(path, np.transpose(columns), "%.17g", delimiter, header=header, comments="")
        return path

    return write


@pytest.fixture(params=["text", "npz", "memory"])
def read(request, write, tmp_path):
    def read(names, *columns, **options):
        table = dict(zip(names.split(","), columns, strict=True))
        if request.param == "text":
            return zf.read_samples(write(names, columns), **options)
        if request.param == "memory":
            return zf.from_points(table, **options)
        np.savez(tmp_path / "table.npz", **table)
        return zf.read_samples(tmp_path / "table.npz", **options)

    return read


@pytest.mark.parametrize("name", ["uz", "w", "Verschiebung", "変位", "error", "temperature"])
def test_another_column_that_could_be_meant_warns(name, read):
    table = f"node,x,y,z,{name}", COUNT, X, Y, Z, OTHER
    with pytest.warns(zf.ZfuncWarning, match=f"'z' is taken .* but '{name}' could .*columns="):
        assert read(*table) == zf.Samples(X, Y, Z)
    assert read(*table, columns=["x", "y", name]) == zf.Samples(X, Y, OTHER)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("Knoten", COUNT**2),
        ("Nummer", COUNT[::-1]),
        ("id", COUNT % 3),
        ("sigma_opd", OTHER),
        ("weight", OTHER**2),
        ("intensity", OTHER),
        ("Druck", 0 * X + 1.5),
        ("leer", np.nan * X),
        ("valid", 0 * X + 1),
    ],
)
def test_columns_that_cannot_be_meant_give_no_warning(name, column, read):
    assert read(f"{name},x,y,opd", column, X, Y, Z) == zf.Samples(X, Y, Z)


def test_a_column_that_varies_only_late_in_a_large_file_warns(write):
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 3000))
    local = np.zeros(3000)
    assert zf.read_samples(write("x,y,z,uz", [x, y, x * y, local])).shape == (3000,)
    local[2900] = 0.5
    with pytest.warns(zf.ZfuncWarning, match="'uz' could be meant"):
        zf.read_samples(write("x,y,z,uz", [x, y, x * y, local]))


def test_lazy_columns_are_not_computed():
    array = pytest.importorskip("dask.array")
    failing = array.from_array(Z).map_blocks(lambda block: 1 / 0, meta=Z[:0])
    with pytest.warns(zf.ZfuncWarning, match="'uz' could be meant"):
        zf.from_points({"x": X, "y": Y, "z": Z, "uz": failing, "id": failing})


def test_an_unused_mask_warns(read):
    table = "x,y,z,valid", X, Y, Z, COUNT % 2
    with pytest.warns(zf.ZfuncWarning, match="'valid' is not used.*weights"):
        read(*table)
    assert read(*table, columns=["x", "y", "z", "valid"]) == zf.Samples(X, Y, Z, COUNT % 2)


@pytest.mark.parametrize(
    ("name", "column"), [("name", COUNT), ("Punkt", COUNT**2), ("id", COUNT % 5)]
)
def test_identifiers_are_never_the_values(name, column, read):
    with pytest.raises(ValueError, match=rf"'{name}' only numbers the rows.*columns=\[1, 2, 0\]"):
        read(f"{name},x,y", column, X, Y)
    assert read(f"{name},x,y", column, X, Y, columns=[1, 2, 0]) == zf.Samples(X, Y, column)
    assert read("height,x,y", column, X, Y) == zf.Samples(X, Y, column)


def test_a_counter_in_a_table_without_names_warns(write):
    with pytest.warns(zf.ZfuncWarning, match="first column is taken for x"):
        zf.read_samples(write("", [COUNT, X, Y]))
    with pytest.warns(zf.ZfuncWarning, match="last column is taken for the values"):
        zf.read_samples(write("", [X, Y, COUNT]))
    assert zf.read_samples(write("", [COUNT, COUNT / 2, Z])).shape == (12,)


@pytest.mark.parametrize("names", ["R,A,Z", "Radius,Winkel,Höhe"])
def test_a_radius_beside_an_unknown_name_warns(names, read):
    radius = np.hypot(X, Y)
    angle = np.degrees(np.arctan2(Y, X))
    with pytest.warns(zf.ZfuncWarning, match=r"a radius is taken for x.*'theta \[deg\]'"):
        read(names, radius, angle, Z)
    assert np.allclose(read("r,theta [deg],z", radius, angle, Z).y, Y)


def test_longitude_is_x(read):
    assert read("lat,lon,value", Y, X, Z) == zf.Samples(X, Y, Z)
    assert read("Höhe,Longitude,Latitude", Z, X, Y) == zf.Samples(X, Y, Z)


@pytest.mark.parametrize("names", ["northing,easting,h", "v,u,phase", "r,c,value"])
def test_a_vertical_axis_that_comes_first_warns(names, read):
    with pytest.warns(zf.ZfuncWarning, match="transposes"):
        read(names, Y, X, Z)


def test_the_suffix_in_is_inches_beside_other_lengths(read):
    samples = read("x_mm,y_in,z_in", X, Y / 25.4, Z)
    assert np.allclose(samples.y, Y)
    assert (samples.coordinate_unit, samples.unit) == ("mm", "in")
    assert read("x_in,y_in,z_in", X, Y, Z).coordinate_unit == "in"
    assert read("x_in,y_in,power_in", X, Y, Z) == zf.Samples(X, Y, Z)
    for names in ("x_mm,y_ft,z", "x_in,y_mil,z"):
        with pytest.raises(ValueError, match="one unit"):
            read(names, X, Y, Z)


@pytest.mark.parametrize(
    "header",
    ["# units: mm cm nm", "# Units = [mm], [cm], [nm]\nx,y,z", "# x y z\n# units: mm;cm;nm"],
)
def test_a_line_with_a_unit_for_each_column(header, write):
    samples = zf.read_samples(write(header, [X, Y / 10, Z]))
    assert np.allclose([samples.x, samples.y, samples.values], [X, Y, Z])
    assert (samples.coordinate_unit, samples.unit) == ("mm", "nm")


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("# units: microns", (None, "um")),
        ("# units: mm\nx,y,z", ("mm", "mm")),
        ("# units: mm\nx,y,opd [nm]", ("mm", "nm")),
        ("# Height unit: mm", (None, "mm")),
        ("# unit: 7\n# units: arbitrary", (None, None)),
    ],
)
def test_a_line_with_one_unit(header, units, write):
    samples = zf.read_samples(write(header, [X, Y, Z]))
    assert (samples.coordinate_unit, samples.unit) == units


def test_unclear_units_warn_and_contradictory_ones_are_refused(write):
    for header in ("# units: mm\nx,y,phase", "# units: mm laterally, nm in height"):
        with pytest.warns(zf.ZfuncWarning, match="units on line 1 .* are not used"):
            assert zf.read_samples(write(header, [X, Y, Z])) == zf.Samples(X, Y, Z)
    with pytest.raises(ValueError, match="already has 'um'"):
        zf.read_samples(write("# units: mm mm nm\nx,y,z [um]", [X, Y, Z]))
    assert zf.read_samples(write("# z unit: nm", Z * X[:, None])).unit == "nm"


@pytest.mark.parametrize("corner", [-999, 1])
@pytest.mark.parametrize(("size", "digits"), [(16, 1), (33, 2), (33, 1)])
@pytest.mark.parametrize("surface", ["smooth", "noisy", "round"])
def test_rounded_coordinates_on_the_edges_of_a_matrix_warn(corner, size, digits, surface, write):
    x = np.linspace(-1, 1, size)
    values = 0.3 * x**2 + 0.2 * x[:, None]
    if surface == "noisy":
        values = np.random.default_rng(0).normal(0, 100, values.shape)
    if surface == "round":
        values[np.hypot(x, x[:, None]) > 1] = np.nan
    edge = x.round(digits)
    matrix = np.block([[corner, edge], [edge[:, None], values]])
    path = write("", matrix.T)
    with pytest.warns(zf.ZfuncWarning, match="first row and column may be coordinates"):
        zf.read_samples(path)
    if len(set(edge)) == size:
        path.write_text("y\\x," + path.read_text().partition(",")[2])
        assert zf.read_samples(path) == zf.Samples(edge, edge[:, None], values)


@pytest.mark.parametrize("noise", [0, 0.01, 0.03])
def test_a_tilted_image_gives_no_warning(noise, write):
    x = np.linspace(-1, 1, 16)
    image = x + 0.7 * x[:, None] + 0.1 * x**2 + np.random.default_rng(0).normal(0, noise, (16, 16))
    assert zf.read_samples(write("", image.T)) == zf.from_image(image)


@pytest.mark.parametrize("lines", ["# units: mm\n# z unit: nm", "# z unit: nm\n# units: mm"])
def test_a_unit_line_for_the_values_wins_over_a_general_one(lines, write):
    samples = zf.read_samples(write(f"{lines}\nx,y,z", [X, Y, Z]))
    assert (samples.unit, samples.coordinate_unit) == ("nm", "mm")
