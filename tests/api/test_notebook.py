"""The how-to's types, and a session in a real Jupyter kernel."""

import json
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

from jupyter_client.manager import start_new_kernel

PAGE = Path(__file__).parents[2] / "docs/reading.md"

# A made-up triangle: each year's paid losses at 12, 24, … months.
PAID = {2020: [1003, 1855, 2423, 2988], 2021: [1120, 2103, 2774], 2022: [1275, 2423], 2023: [1489]}
RULES = """
use "actuarial"
latest = 12 × (2024 - year)
link = average(link_ratio(paid over age) over year weighted by paid[age = age - 12])
growth = product(link[age = later] over later where latest < later <= age)
developed = if age <= latest then paid else round(paid[age = latest] × growth, 2)
"""
CELLS = [
    f"""
import asfiled, pandas
frame = pandas.DataFrame.from_dict({PAID}, orient="index", columns=[12, 24, 36, 48]).rename_axis("year")
study = asfiled.loads(asfiled.table_text(frame, "year", name="paid", across="age") + {RULES!r}).on()
study""",
    "developed = study.evaluate('developed')\ndeveloped",
    """
from IPython.display import JSON
JSON(developed.to_pandas().pivot(index="year", columns="age", values="developed").map(str).values.tolist())""",
]


def chain_ladder():
    rows = [list(map(Fraction, row)) for row in PAID.values()]
    for age in range(1, 4):
        known = [row for row in PAID.values() if len(row) > age]
        link = Fraction(sum(row[age] for row in known), sum(row[age - 1] for row in known))
        for row in rows[len(known) :]:
            row.append(row[-1] * link)
    return [[Fraction(int(cell * 100 + Fraction(1, 2)), 100) for cell in row] for row in rows]


def test_a_triangle_is_developed_in_a_jupyter_kernel(tmp_path):
    manager, client = start_new_kernel(cwd=str(tmp_path))
    shown = []

    def keep(message):
        if message["msg_type"] == "execute_result":
            shown.append(message["content"]["data"])

    try:
        for cell in CELLS:
            reply = client.execute_interactive(cell, output_hook=keep, timeout=120)["content"]
            assert reply["status"] == "ok", json.dumps(reply, indent=1)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    edition, table, frame = shown
    assert "developed" in edition["text/html"] and "<td>2023</td>" in table["text/html"]
    assert [list(map(Fraction, row)) for row in frame["application/json"]] == chain_ladder()


def test_the_how_to_is_strictly_typed(tmp_path):
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", PAGE.read_text("utf-8"))
    (tmp_path / "how_to.py").write_text("\n".join(blocks), "utf-8")
    (tmp_path / "mypy.ini").write_text("[mypy]\nstrict = true\n[mypy-how_to]\ndisallow_any_expr = true\n")
    command = [sys.executable, "-m", "mypy", "--cache-dir", PAGE.parents[1] / ".mypy_cache/how-to", "how_to.py"]
    found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert found.returncode == 0, found.stdout
