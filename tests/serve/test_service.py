"""The service, as a policy system and an underwriter meet it: over the loopback, in a process of its own."""

import http.client
import json
import os
import socket
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import httpx
import pytest
from jsonschema import Draft202012Validator
from serving import CHROMIUM, chromium, served

from asfiled.model import limits
from asfiled.rating.rater import Rater
from asfiled.serve.app import digest

BUILDING_FILE = Path(__file__).parents[2] / "docs/examples/building.toml"
BUILDING = tomllib.loads(BUILDING_FILE.read_text("utf-8")) | {"effective": "2025-01-01"}

# Made up. A car costs 2% of its value in the North and 3% in the South, and a second car takes 10% off.
POLICY = """
manual "Cars <script>alert(1)</script>"
input zone: one of "North" for "<i>Up</i>", "South" means "Where the cars are kept"
input cars: list of "_car" where count(cars) > 0
input zip: code default "00000"
output local = zip == "07102"
input effort: count default 0
cite "Rule 2"
output premium = sum(cars.premium) × (if count(cars) > 1 then 0.9 else 1)
output busywork = if effort > 0 then count(one[n = a] × one[n = b] over a, b) else 0
table by n
  | n          | one |
  | 1 .. 3,000 | 1   |
"""
CAR = """
input zone: one of "North", "South"
input value: money where value > $0
cite "Rule 1"
output premium = value × (if zone == "North" then 2% else 3%)
"""


@pytest.fixture(scope="module")
def building():
    with served("nj-property") as (url, _), httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
        yield client


@pytest.fixture(scope="module")
def cars(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cars")
    (folder / "_car").mkdir()
    (folder / "manual.rules").write_text(POLICY, "utf-8")
    (folder / "_car/manual.rules").write_text(CAR, "utf-8")
    with served(folder, "--workers", 2) as (url, _), httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
        yield client


def test_a_quote_is_what_the_command_prints(building, run):
    printed = json.loads(run("rate", "nj-property", BUILDING_FILE, "--json")[1])
    assert building.post("/rate?worksheet=true", json=BUILDING).json() == printed
    assert building.post("/rate", json=BUILDING).json() == {"outputs": printed["outputs"], "effective": "2025-01-01"}
    assert printed["outputs"]["premium"] == "2783"


def test_a_refused_risk_is_422_with_every_problem(building):
    reply = building.post("/rate", json=BUILDING | {"construction": 7, "lmc": 1})
    found = [(problem["cause"], problem["path"]) for problem in reply.json()["errors"]]
    assert (reply.status_code, found) == (422, [("invalid", "construction"), ("unknown", "lmc")])


def test_no_number_passes_through_a_float(cars):
    reply = cars.post("/rate", content='{"zone": "North", "cars": [{"value": 100000000000000000000.05}]}')
    assert reply.json()["outputs"]["premium"].rstrip("0") == "2000000000000000000.001"


def test_a_damaged_code_is_warned_of(cars):
    risk = {"zone": "North", "cars": [{"value": 1}]}
    assert "though it lists `07102`" in cars.post("/rate", json=risk | {"zip": 7102}).json()["warnings"][0]
    assert "warnings" not in cars.post("/rate", json=risk | {"zip": "07102"}).json()
    assert 'class="warning"' in cars.post("/", data={"zone": "North", "cars[0].value": 1, "cars": 1, "zip": 7102}).text


def test_many_risks_in_one_call(building):
    results = building.post("/rate-many", json={"risks": [BUILDING, {"limit": -1}, 3, BUILDING]}).json()["results"]
    assert [result.get("outputs", {}).get("premium") for result in results] == ["2783", None, None, "2783"]
    assert building.post("/rate-many", json={"risks": [{}] * (limits.REQUEST_RISKS + 1)}).status_code == 413


@pytest.mark.parametrize(
    ("path", "body", "status", "message"),
    [
        ("/rate", "", 400, "not JSON"),
        ("/rate", '{"limit": 1,}', 400, "line 1 column"),
        ("/rate", '{"limit": 1, "limit": 2}', 400, "`limit` is given twice"),
        ("/rate", '{"limit": NaN}', 400, "NaN is not a number"),
        ("/rate", b"\xff\xfe{", 400, "not JSON"),
        ("/rate", "[" * 100_000, 400, "nested too deeply"),
        ("/rate", '{"limit": 1e99999999999999999999}', 400, "too large"),
        ("/rate", '{"limit": 1e9999}', 422, "past the limit"),
        ("/rate", '{"\\ud800": [[]], "limit": {}}', 422, "not an input"),
        ("/rate", "[]", 422, "a risk is a JSON object"),
        ("/rate?worksheets=true", "{}", 400, "worksheet=true"),
        ("/rate-many", "[]", 400, "risks"),
        ("/rates", "{}", 404, "Not Found"),
        ("/health", "{}", 405, "Not Allowed"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_request_gets_a_clear_refusal(building, path, body, status, message):
    reply = building.post(path, content=body)
    assert reply.status_code == status
    assert message in reply.json()["errors"][0]["message"]


def test_a_body_past_the_limit_is_refused_before_it_is_sent(building):
    connection = http.client.HTTPConnection("127.0.0.1", building.base_url.port, timeout=30)
    connection.request("POST", "/rate", headers={"Content-Length": str(limits.REQUEST_BYTES + 1)})
    assert connection.getresponse().status == 413
    connection.close()
    chunks = iter([b" " * limits.REQUEST_BYTES, b"{}"])  # with no declared length
    assert building.post("/rate", content=chunks).status_code == 413


def test_a_risk_past_the_work_limit_is_refused(cars):
    risk = {"zone": "North", "cars": [{"value": 100}]}
    with ThreadPoolExecutor() as pool:
        heavy, light = pool.map(lambda each: cars.post("/rate", json=each), [risk | {"effort": 1}, risk])
    assert (heavy.status_code, heavy.json()["errors"][0]["cause"], light.status_code) == (422, "limit", 200)


def test_health_names_the_filings_and_the_rules(building, write):
    health = building.get("/health").json()
    assert {"id": "CF-2024-RLA1", "effective": "2024-12-01"} in health["filings"]
    assert health["digest"] == digest(Rater.open("nj-property"))

    def of(folder, figure, cell=1):
        files = {"m.rules": 'use "_b"\noutput p = x × t[k = 1]', "_b/t.csv": f"k,t\n1,{cell}"}
        files["_b/b.rules"] = f'x = {figure}\ntable by k from "t.csv"'
        return digest(Rater.open(write({f"{folder}/{name}": text for name, text in files.items()}).parent))

    assert of("here", 1) == of("moved", 1)
    assert len({of("here", 1), of("edited", 2), of("refiled", 1, cell=2)}) == 3


def test_replies_fit_the_openapi_document(building):
    components = building.get("/openapi.json").json()["components"]
    replies = {
        "Quote": building.post("/rate?worksheet=true", json=BUILDING),
        "Refusal": building.post("/rate", json={}),
        "Results": building.post("/rate-many", json={"risks": [BUILDING, {}]}),
        "Health": building.get("/health"),
    }
    for name, reply in replies.items():
        Draft202012Validator({"$ref": f"#/components/schemas/{name}", "components": components}).validate(reply.json())


def test_a_generated_client_rates_the_sample_building(building, tmp_path, monkeypatch):
    (tmp_path / "openapi.json").write_bytes(building.get("/openapi.json").content)
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = "--path openapi.json --config config.json --meta none --output-path quotes_client --fail-on-warning"
    command = [sys.executable, "-m", "openapi_python_client", "generate", *options.split()]
    subprocess.run(command, cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    from quotes_client import Client
    from quotes_client.api.default import rate
    from quotes_client.models import Risk

    risk = Risk.from_dict(BUILDING)
    assert risk.effective == date(2025, 1, 1)
    with Client(str(building.base_url), httpx_args={"trust_env": False}) as client:
        assert rate.sync(client=client, body=risk, worksheet=True).outputs.premium == "2783"


def test_the_command_says_why_it_cannot_serve(run, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, error = run("serve", "nj-package", "--port", taken.getsockname()[1])
    assert (status, "cannot listen on 127.0.0.1" in error) == (2, True)
    assert "has no `output`" in run("serve", "actuarial")[2]
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "pip install 'asfiled[serve]'" in run("serve", "nj-package")[2]


def test_the_form_puts_a_missing_row_beside_its_key(building):
    page = building.post("/", data=BUILDING | {"class_code": "0312x"}).text
    assert 'id=":class_code:problem"' in page
    page = building.post("/", data=BUILDING | {"class_code": "9999"}).text
    assert 'id=":class_code:problem"' in page and 'id=":construction:problem"' not in page


def test_an_underwriter_rates_two_cars_in_a_browser(cars):
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no chromium on PATH")
    with chromium() as browser:
        page, asked = browser.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(str(cars.base_url))
        assert page.locator("h1").inner_text() == "Cars <script>alert(1)</script>"
        page.locator("select[name=zone]").select_option(label="North (<i>Up</i>)")
        for at, value in enumerate(["$1", "$10,000", "lots"]):
            if at:
                page.get_by_role("button", name="Add to cars").click()
            page.locator(f'[name="cars[{at}].value"]').fill(value)
        page.locator('[name="cars[2].zone"]').select_option("South")
        page.get_by_role("button", name="Remove").first.click()
        page.locator('[name="cars[2].value"]').wait_for(state="detached")
        page.get_by_role("button", name="Rate").click()
        assert "is not a number" in page.locator('[name="cars[1].value"] + .problem').inner_text()

        page.locator('[name="cars[1].value"]').fill("20000")
        page.keyboard.press("Enter")
        assert page.locator(".tiles strong").nth(1).inner_text() == "$720"  # (200 + 600) × 0.9
        assert "Rule 1" in page.locator("#result").inner_text()
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert all(url.startswith(str(cars.base_url)) for url in asked)
