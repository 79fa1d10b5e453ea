import pytest
import yaml

from ccpipe import InputError
from ccpipe.paper.studies.case import Case
from ccpipe.pipeline.config import Config
from ccpipe.pipeline.plan import plan
from ccpipe.pipeline.store import read_cases, write_cases
from ccpipe.records.record import Record
from tests.helpers import PROJECT

DEFAULT = (PROJECT / "config/config.yaml").read_text()


@pytest.fixture(autouse=True)
def in_project(monkeypatch):
    monkeypatch.chdir(PROJECT)


def planned(text):
    return plan(Config.parse(yaml.safe_load(text), "config"))


@pytest.mark.parametrize("study", ["van_der_pol", "stick_slip", "stick_slip_slow"])
def test_the_default_studies_are_900_runs_of_each_method(study):
    experiment = planned(DEFAULT)[f"studies/{study}"]
    assert sum(case["validation"].runs for batch in experiment.batches for case in batch) == 900
    assert {"poly", "sindy", "nn", "nn_annealed"} <= set(experiment.fittings)


def test_the_commented_system_works_once_uncommented():
    commented = DEFAULT[DEFAULT.index("\nsystems:") : DEFAULT.index("\n\n# The paper's 20")]
    config = Config.parse(yaml.safe_load(commented.replace("\n#", "\n")), "config")
    assert config.systems["stop_and_drag"].parameters["gap"] == 0.3


def test_a_config_of_the_first_format_opens_whole():
    given = yaml.safe_load((PROJECT / "tests/formats/config-1.yaml").read_text())
    config = Config.parse(given, "config")
    assert config.model_fields_set == set(given)
    assert config.studies["stop"].noise.position == 70
    assert config.methods["nn"].identify.epochs == 1500


def test_batches_split_the_same_cases():
    whole = planned(DEFAULT)["studies/van_der_pol"].batches
    split = planned(DEFAULT.replace("runs: 30", "runs: 30\n    batch: 7"))["studies/van_der_pol"]
    assert list(map(len, split.batches)) == [7, 7, 7, 7, 2]
    assert [case for batch in split.batches for case in batch] == whole[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed: 0", "sead: 0", "unknown key 'sead'. Did you mean 'seed'"),
        ("epochs:", "epoks:", r"methods\.nn\.identify.*unknown key 'epoks'. Did you mean 'epochs'"),
        ("amplitude: [0, 2]", "amplitde: [0, 2]", "studies.van_der_pol.training.*'amplitde'"),
        (
            "mu: [0.5, 10]",
            "nu: [0.5, 10]",
            "studies.van_der_pol.parameters: unknown parameter 'nu'",
        ),
        ("mu: [0.5, 10]", "mu: [10, 0.5]", "parameters.mu: the range .* runs from high to low"),
        ("mu: [0.5, 10]", "mu: [1, 2, 3]", r"parameters.mu: expected a number or a range"),
        ("system: stick_slip", "system: stickslip", "Did you mean 'stick_slip'"),
        ("[nn_annealed]", "[annealed]", "catalogue.methods: unknown method 'annealed'"),
        ("runs: 30", "runs: 0", "studies.van_der_pol.runs"),
        ("  stick_slip_slow:", "  ../slow:", "should match pattern"),
        ("simulated_rig.csv", "absent.csv", "records.simulated_rig: .*absent.csv: no such file"),
    ],
)
def test_a_mistake_is_an_error_that_names_it(old, new, message):
    assert old in DEFAULT
    with pytest.raises(InputError, match=message):
        planned(DEFAULT.replace(old, new))


def test_a_records_entry_carries_its_base_its_memory_and_imposed_motion(tmp_path):
    text = """
    records:
      mount: {training: examples/simulated_shaker.csv, acceleration: top, base_acceleration: table}
      damper: {training: examples/simulated_damper.csv, imposed: true, memory: Dahl}
    """
    mount, damper = planned(text).values()
    assert mount.batches[0][0]["validation"]["options"]["base_acceleration"] == "table"
    assert damper.batches[0][0]["validation"]["imposed"]
    assert damper.fittings["auto"].options["memory"] == "dahl"
    with pytest.raises(InputError, match="cannot be imposed and also come from a moving base"):
        planned(text.replace("top,", "top, imposed: true,"))

    records = [Record([0, 1], [2, 3], [4, 5], imposed=True), Record([0, 1], [2, 3], base=[6, 7])]
    write_cases(tmp_path / "cases.npz", [Case("both", records)])
    moved, shaken = read_cases(tmp_path / "cases.npz")[0].records
    assert (moved.measured, shaken.measured, list(shaken.base)) == ("force", "x", [6, 7])
