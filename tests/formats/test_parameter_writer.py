"""A model's own parameter table changes nothing until it is edited."""

import csv
import warnings
from pathlib import Path

import pytest

import mdd

EXAMPLES = Path(__file__).parents[2] / "examples"


def rows_of(path):
    return {row["name"]: row for row in csv.DictReader(path.read_text("utf-8-sig").splitlines())}


@pytest.mark.parametrize(
    "name", ["cooling-plant.xml", "fire-pumps.xml", "power-grid.xml", "web-service.xml"]
)
def test_an_example_keeps_its_probabilities(tmp_path, name):
    def results(**options):
        with warnings.catch_warnings(record=True, action="always") as said:
            tops = mdd.load_all(EXAMPLES / name, **options)
        return [top.probability().to_dict() for top in tops], [str(own.message) for own in said]

    with warnings.catch_warnings(action="ignore"):
        mdd.write_params(EXAMPLES / name, output=tmp_path / "values.csv")
    assert results(params=tmp_path / "values.csv") == results()


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_every_kind_of_value_keeps_its_draws(tmp_path, ending):
    shared = mdd.parameter("-rate", mdd.lognormal(1e-5, 3))
    values = [
        0.1 + 0.2,
        mdd.Interval(0.1, 0.3, nominal=0.15),
        mdd.lognormal(0.01, 3),
        mdd.lognormal(0.01, 3, 0.9),
        mdd.beta(1, 9),
        mdd.exponential(shared),
        mdd.repairable(shared, 0.1),
        mdd.repairable(mdd.lognormal(1e-3, 2), 0.1, 0.01),
    ]
    parts = [mdd.Event(f"=e{index}", value, cost=index) for index, value in enumerate(values)]
    parts.append(mdd.Component("m", [0.5, mdd.uniform(0.1, 0.2), None], levels=[0, 1, 1]))
    model, table = tmp_path / "model.cytml", tmp_path / f"values.{ending}"
    mdd.save(mdd.System(mdd.at_least(2, *parts)), model)
    mdd.write_params(model, output=table)
    with warnings.catch_warnings(action="error"):
        before, after = mdd.load(model), mdd.load(model, params=table)
    assert (
        after.simulate(trials=50, seed=1).to_dict() == before.simulate(trials=50, seed=1).to_dict()
    )
    assert after.bounds().to_dict() == before.bounds().to_dict()
    if ending == "csv":
        rows = rows_of(table)
        assert (rows["'-rate"]["rate"], rows["'-rate"]["error_factor"]) == ("1e-05", "3.0")
        assert rows["'=e0"]["probability"] == "0.30000000000000004"
        assert rows["'=e4"]["probability"] == "" and "beta distribution" in rows["'=e4"]["note"]
        assert rows["'=e5"]["note"] == "it follows from the parameter '-rate'"


def test_a_model_without_numbers_is_filled_in(write, command, tmp_path):
    model, table = write("from,to,name\ns,a,x\na,t,y\n", "net.csv"), tmp_path / "values.csv"
    assert command("params", model, "-o", table).status == 0
    assert {row["note"] for row in rows_of(table).values()} == {"it has no value yet"}
    table.write_text(table.read_text().replace("\nx,", "\nx,0.5").replace("\ny,", "\ny,0.5"))
    assert float(mdd.load(model, params=table).probability()) == 0.75
    assert "write over" in command("params", model, "-o", model).err
