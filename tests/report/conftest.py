from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import pytest

# Made-up figures. 1,177 / 1,100 is 1.070, 300 / 1,200 is 0.250, and 667 / 1,000 reaches 0.668 within rounding.
MANUAL = """
manual "A small manual"
filing "F-1" effective 2024-01-01

input zone: one of "North", "South", "Coast"
input construction: one of 1 .. 3
input limit: money

cite "Rule 1"

# Frame is 1.
table loss_cost: per $100 by zone across construction
  | zone  | 1     | 2 .. 3 |
  | North | 0.126 | .105   |
  | South | 0.158 | 0.140  |
  | Coast | refer "too windy"

output premium = round(loss_cost per $100 of limit)
  assume "premiums round to the dollar"

function normal_loss(x: money) = if x <= $50 then x else $250 × (1 - $160 / (x + $150))

prove "the curve stays below $250"
  for x: money where x >= $0
  that normal_loss(x) < $250

example "a northern risk"
  given zone = "North", construction = 1, limit = $100,000
  expect premium = $126

exhibit B10 "Revised loss costs"

table by zone
  | zone  | present |
  | North | 0.120   |
  | South | 0.150   |

revised = round(present × B2.selected, 3)   printed loss_cost[construction = 1]

exhibit B2 "Experience"

table by year
  | premium: money | year | losses: money | ratio | spare |
  | 1,000          | 2020 | 1,020         | 1.020 | 2.040 |
  | 1,100          | 2021 | 1,177         | 1.090 | 2.180 |
  | 1,200          | 2022 |   300         | 0.520 | 1.040 |
  | 1,000          | 2023 |   667         | 0.668 | 1.336 |

ratio = losses / premium
spare = 2 × ratio
selected   printed 1.050

known ratio[year = 2021] "Contradiction: the notes give 1.070"
"""


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.builder, self.open = TreeBuilder(), []
        self.builder.start("document", {})

    def handle_starttag(self, tag, attributes):
        if tag in ("dt", "dd") and self.open[-1] in ("dt", "dd"):
            self.handle_endtag(self.open[-1])
        self.builder.start(tag, {name: value or "" for name, value in attributes})
        self.open.append(tag)
        if tag in ("meta", "br", "wbr"):
            self.handle_endtag(tag)

    def handle_endtag(self, tag):
        if tag == "dl" and self.open[-1] == "dd":
            self.handle_endtag("dd")
        assert self.open.pop() == tag
        self.builder.end(tag)

    def handle_data(self, data):
        self.builder.data(data)


@pytest.fixture
def parsed():
    """Reads HTML, whose tags must nest, as an element tree."""

    def parsed(html):
        reader = _Reader()
        reader.feed(html)
        assert not reader.open
        return reader.builder.end("document")

    return parsed


@pytest.fixture
def text():
    return lambda element: " ".join("".join(element.itertext()).split())


@pytest.fixture
def small(write):
    return write({"small.rules": MANUAL})


@pytest.fixture
def report(run, tmp_path):
    """Writes a manual's report, and returns its path."""

    def report(manual):
        status, _, err = run("report", manual, "-o", tmp_path / "report.html")
        assert status in (0, 1), err
        return tmp_path / "report.html"

    return report
