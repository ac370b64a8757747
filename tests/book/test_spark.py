"""Against a real Spark, which listens on this machine's loopback alone."""

import sys
from decimal import Decimal

import pytest

import asfiled

sql = pytest.importorskip("pyspark.sql")
pytestmark = pytest.mark.xdist_group("spark")


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spark")
    settings = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "2",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.local.dir": str(folder),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "localhost")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        with sql.SparkSession.builder.master("local[2]").config(map=settings).getOrCreate() as session:
            yield session


def test_each_row_equals_its_quote_without_the_manuals_files(spark, write, agrees):
    rules = """
        input limit: money
        input lcm: factor
        output rate = round(0.102 * 1.101 * lcm, 3)
        output premium = round(rate * limit)
        output third = limit / 3
        output large = limit > $100
        output day = effective
        """
    manual = asfiled.load(path := write({"m.rules": rules}))
    path.unlink()
    limits = ["$1,250,000", "12.5", "x", None, "-7", "3", "1e45"]
    frame = spark.createDataFrame(
        [(at, limit, [at]) for at, limit in enumerate(limits)], "id int, limit string, tags array<int>"
    )
    rated = manual.rate_book(frame, lcm="1.35", effective="2025-01-01")
    assert rated.dtypes[3:6] == [("rate", "decimal(38,3)"), ("premium", "decimal(38,0)"), ("third", "string")]
    *rows, huge = (row.asDict() for row in sorted(rated.collect()))
    for limit, row in zip(limits, rows, strict=False):
        agrees(manual, {"limit": limit, "lcm": "1.35", "effective": "2025-01-01"}, row, rated.columns[3:-1])
    assert (len(rows), rows[0]["rate"], rows[0]["tags"]) == (6, Decimal("0.152"), [0])
    assert (huge["rate"], huge["error"]) == (None, "`premium` does not fit Spark's decimal(38, 0)")


def test_a_policys_rows_meet_on_one_worker(spark, write):
    files = {
        "policy.rules": 'input items: list of "item"\noutput premium = round(sum(items.limit))',
        "item.rules": "input limit: money\noutput premium = limit",
    }
    rows = [(at, f"P{at % 3}" + " " * (at > 8), at) for at in range(12)]
    frame = spark.createDataFrame(rows, "id int, `Policy ID` string, limit int")
    rated = sorted(asfiled.load(write(files)).rate_book(frame).collect())
    assert [row.premium for row in rated] == [18, 22, 26, *[None] * 9]


def test_a_heading_with_a_dot(spark, write):
    files = {
        "policy.rules": 'input items: list of "item"\noutput premium = round(sum(items.premium))',
        "item.rules": "input limit: money\ninput lcm: factor\noutput premium = limit * lcm",
    }
    frame = spark.createDataFrame([("A", 10, 2, "x"), ("A", 1, 3, "y")], ["policy_id", "limit", "items.lcm", "a.`b"])
    rated = asfiled.load(write(files)).rate_book(frame)
    assert rated.columns == [*frame.columns, "premium", "error"]
    assert [tuple(row) for row in rated.collect()] == [("A", 10, 2, "x", 23, None), ("A", 1, 3, "y", None, None)]


def test_a_timestamp_falls_on_its_day_in_sparks_time_zone(spark, manual):
    spark.conf.set("spark.sql.session.timeZone", "GMT+09:00")
    try:
        frame = spark.sql("select timestamp'2025-01-01 20:00:00Z' as effective")
        (row,) = manual("output day = effective").rate_book(frame).collect()
        assert (str(row.day), row.effective) == ("2025-01-02", frame.first().effective)
    finally:
        spark.conf.unset("spark.sql.session.timeZone")


def test_a_column_is_looked_at_across_workers(spark, manual):
    rules = manual('input zip: code\noutput day = effective\noutput listed = zip == "07102"')
    rows = [("01/02/2025", 7102), ("2025-01-02", 1), ("2025-01-02", 1), ("13/02/2025", 1)]
    with pytest.warns(UserWarning, match="though it lists `07102`"):
        rated = rules.rate_book(spark.createDataFrame(rows, ["effective", "zip"]))
    assert [row.day is None for row in rated.collect()] == [True, False, False, True]
