import asfiled


def test_show_works_a_risk_out_on_todays_edition(write, run):
    files = {
        "m/m.rules": "input limit: money\nr = 1%\noutput premium = limit × r",
        "m/f/f.rules": 'filing "F" effective 2999-01-01\nr = 9%',
    }
    assert run("show", write(files).parent, "premium", "limit=1000")[1].strip() == "10.00"


def test_a_total_depends_on_its_list(write):
    files = {"p.rules": 'input cars: list of "c"\noutput p = sum(cars.base)', "c.rules": "input base: money"}
    edition = asfiled.load(write(files)).on()
    assert "cars" in edition.formulas["p"].depends_on
    assert "p" in edition.dependents("cars")


def test_a_formula_in_a_cell_survives_a_frame():
    head = "input k: code\ninput n: count\n"
    table = asfiled.loads(head + "table t: money by k\n | k | t |\n | a | $1 |\n | b | $2 × n |").on().tables["t"]
    text = asfiled.table_text(table.to_polars(), by="k", types={"t": "money"})
    again = asfiled.loads(f"{head}{text}output x = t")
    assert [again.rate({"k": k, "n": 4})["x"] for k in "ab"] == [1, 8]
