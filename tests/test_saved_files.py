"""Rule and risk files give the same result however they were saved."""

import json

import pytest

RULES = """manual "Café prices"
input zone: one of "Rock's End", "North"
input limit: money
table by zone
  | zone       | cost: per $100 |
  | Rock's End | 0.250          |
  | North      | 0.100          |
output premium =
  round(cost × 2 per $100 of limit)
"""
RISKS = {"toml": 'zone = "Rock\'s End"\nlimit = 1000.10\n', "json": '{"zone": "Rock\'s End",\n "limit": 1000.10}'}


def curly(text):
    pieces = text.replace("'", "’").split('"')
    return "".join(piece + "“”"[i % 2] for i, piece in enumerate(pieces))[:-1]


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: curly(text).encode("cp1252"),
    "tabs": lambda text: text.replace("\n  ", "\n\t").replace(" = ", "\t=\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "curly quotes": lambda text: curly(text).encode(),
}


@pytest.mark.parametrize("kind", RISKS)
@pytest.mark.parametrize("how", SAVED)
def test_the_result_is_that_of_a_clean_file(run, tmp_path, how, kind):
    (tmp_path / "a.rules").write_bytes(SAVED[how](RULES))
    (tmp_path / f"risk.{kind}").write_bytes(SAVED[how](RISKS[kind]))
    status, out, _ = run("rate", tmp_path / "a.rules", tmp_path / f"risk.{kind}", "--json")
    quote = json.loads(out)
    assert (status, quote["outputs"], quote["worksheet"][0]["line"]) == (0, {"premium": "5"}, 6)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("r.json", b'{"limit": 1, "limit": 2}', "`limit` is given twice"),
        ("r.json", b"[1]", "must hold one risk"),
        ("r.json", b'{"limit": }', "line 1 column 11"),
        pytest.param("r.json", b"[" * 100_000, "nested too deeply", id="deep"),
        ("r.toml", b"limit = ", "Invalid value"),
        ("r.toml", b"\x00\x81\x00\x00\xff", "is not text"),
        ("r.yaml", b"limit: 1", "must end in .toml or .json"),
    ],
)
def test_a_risk_file_that_cannot_be_read(run, write, tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    status, _, err = run("rate", write({"a.rules": RULES}), tmp_path / name)
    assert (status, message in err, name in err) == (2, True, True)
