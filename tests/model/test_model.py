import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccpipe
from ccpipe.files import write_files
from ccpipe.model.approximate import approximate
from ccpipe.model.file import from_json, to_json
from ccpipe.model.piecewise import Piecewise
from ccpipe.report.text import describe_curves
from tests.helpers import PROJECT, QUICK_NN, T, coulomb, line, model_of, swept
from tests.rigs import TEXTBOOK

SAMPLE = PROJECT / "tests/formats/model-1.json"
SECOND = SAMPLE.with_stem("model-2")
Z = np.linspace(-3, 3, 61)


@given(st.lists(st.floats(-5, 5), min_size=1, max_size=8), st.floats(-2, 2), st.floats(0.5, 3))
def test_plain_coefficients_give_the_same_polynomial(scaled, origin, scale):
    plain = Piecewise.polynomial(scaled, origin, scale).plain_coefficients()
    expected = np.polyval(scaled[::-1], (Z - origin) / scale)
    assert np.polyval(plain[::-1], Z) == pytest.approx(expected, rel=1e-7, abs=1e-7)


def test_a_jump_takes_its_middle_value():
    assert coulomb(0.5).plus_line(0.1)([-1e-9, 0, 1e-9]) == pytest.approx([-0.4, 0.1, 0.6])


def test_approximation_closes_in_on_a_jump():
    def function(z):
        return np.sin(5 * z) + (z > 0.1234)

    z = np.append(Z, [0.1234 - 1e-9, 0.1234 + 1e-9])
    assert approximate(function, np.array([-3.0, 3.0]), 1e-11)(z) == pytest.approx(
        function(z), abs=1e-9
    )


def test_curves_print_as_plain_powers():
    model = model_of(Piecewise.polynomial([-0.5, 0, 0.5]), line(1e-15, 1.22), "position")
    assert describe_curves(model) == {"damping(x)": "−0.5 + 0.5·x²", "restoring(x)": "1.22·x"}


@pytest.mark.parametrize("method", ["poly", QUICK_NN])
def test_a_saved_model_simulates_to_the_last_bit_as_before(method, tmp_path):
    model = ccpipe.identify(swept(), "velocity", method).model
    model.save(tmp_path / "model.json")
    loaded = ccpipe.load(tmp_path / "model.json")
    assert np.array_equal(loaded.simulate(T, np.cos, 1.2).x, model.simulate(T, np.cos, 1.2).x)
    assert (loaded.x_range, loaded.method) == (model.x_range, model.method)


def test_a_version_1_file_opens_whole():
    model = ccpipe.load(SAMPLE)
    assert (model.family, model.mass, model.gauge) == ("velocity", 2, "damping")
    assert (model.x_range, model.v_range) == ((-1, 1), (-2, 2))
    assert model.damping([-1, 0, 1]) == pytest.approx([-0.6, 0, 0.6])
    assert model.restoring([-2, 0.5, 2]) == pytest.approx([-5.5, 0.625, 5.5])


def test_a_version_1_file_of_laws_opens_whole():
    model = ccpipe.load(SAMPLE.with_stem("model-1-law"))
    assert (model.mass_error, model.held_force, model.units["force"]) == (0.01, True, "N")
    assert model.damping([-1, 0, 1]) == pytest.approx([-0.6, 0, 0.6])
    assert model.restoring.pieces(Z) == pytest.approx(3 * np.sin(Z - 0.1), abs=1e-10)
    assert model.damping.law.errors == {"c": 0.002, "Fc": 0.003}
    assert model.damping.band(1.0) == pytest.approx(0.008)


def test_a_version_2_file_opens_whole():
    model, stored = ccpipe.load(SECOND), json.loads(SECOND.read_text())
    assert json.loads(to_json(model)) == stored | {"version": 3}
    assert [each.law for each in model.elements[:4]] == [
        "viscous",
        "coulomb",
        "polynomial",
        "coulomb",
    ]
    v, z, line = 0.7, 0.6, {"t": [-1, 0, 1], "base": [0.3, 0.1, -0.1]}
    answers = [
        TEXTBOOK[each["law"]](v + 0.2 * (each["against"] == "base"), z, **each["parameters"])
        for each in stored["memory"]
    ]
    force = 0.1 * 0.9 + 0.5 + 0.4 + 0.4**3 + 0.25 + sum(force for force, _ in answers)
    rates = model.full_rhs(**line)(0, [0.5, v, *[z] * 6])
    assert rates == pytest.approx([v, -force / 2, *(rate for _, rate in answers)])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"dahl"', '"dal"', "unknown memory law 'dal'"),
        ('"sigma"', '"stiffness"', "dahl has the parameters sigma, Fc"),
        ('"tau": 4.0', '"tau": -4.0', "no positive size"),
        ('"name": "ground_damping"', '"name": "print(1)"', "not one that a model can have"),
        ('"against": "ground", "x"', '"against": "base", "x"', "each link needs its training"),
        ('"drive": "base"', '"drive": "wind"', "the drive 'wind'"),
    ],
)
def test_a_damaged_version_2_file_names_the_fault(old, new, message):
    with pytest.raises(ccpipe.InputError, match=f"damaged: .*{message}"):
        from_json(SECOND.read_text().replace(old, new), "model.json")


def test_loading_and_simulating_need_no_fitting_library():
    code = (
        "import sys, ccpipe; ccpipe.load(sys.argv[1]).simulate([0, 1], x0=1); "
        "print({'torch', 'pysindy', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, SAMPLE], text=True) == "set()\n"


def edited(**changes):
    return json.dumps(json.loads(SAMPLE.read_text()) | changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SAMPLE.read_text()[:200], "damaged: it is not valid JSON"),
        ("", "damaged"),
        ("[" * 100_000, "damaged"),
        ("[1, 2]", "not a ccpipe model"),
        (edited(version=99), "newer ccpipe.*Upgrade"),
        (edited(version="1"), "damaged"),
        (edited(mass=-1), "damaged: the mass"),
        (edited(mass=float("nan")), "damaged: the mass"),
        (edited(family="both"), "damaged: the family"),
        (edited(training_ranges={"x": [1, -1], "v": [0, 1]}), "damaged: a training range"),
        (SAMPLE.read_text().replace('"scales"', '"scale"'), "damaged: the entry 'scales'"),
        (SAMPLE.read_text().replace('"breaks": [0.0]', '"breaks": [0, 1]'), "damaged: 2 breaks"),
    ],
    ids=range(12),
)
def test_a_bad_model_file_gets_a_clear_error(text, message, tmp_path):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(ccpipe.InputError, match=message):
        ccpipe.load(tmp_path / "model.json")


@given(st.data())
def test_no_single_bad_entry_crashes_the_loader(data):
    document = place = json.loads(SAMPLE.read_text())
    if curve := data.draw(st.sampled_from(["", "damping", "restoring"])):
        place = document[curve]
    key = data.draw(st.sampled_from(sorted(set(place) - {"method", "edges"})))
    absent = [] if key in ("gauge", "mass_error", "band") else [None]
    place[key] = data.draw(st.sampled_from([*absent, "text", {"a": 1}, [[[1]]], [None]]))
    with pytest.raises(ccpipe.InputError):
        from_json(json.dumps(document), "model.json")


def test_outputs_appear_together_or_not_at_all(tmp_path):
    (tmp_path / "kept").write_text("old")
    (tmp_path / "folder").mkdir()
    with pytest.raises(ccpipe.InputError, match="cannot be written"):
        write_files({tmp_path / "kept": "new", tmp_path / "folder": "new"})
    assert (tmp_path / "kept").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["folder", "kept"]
