"""Draws made-up rate pages in many layouts, each with the table that an import of it should give."""

import random
import re
from dataclasses import dataclass, field
from textwrap import dedent

import pypdfium2
from reportlab.lib.utils import ImageReader, simpleSplit
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

registerFont(TTFont("Vera", "Vera.ttf"))
registerFont(TTFont("Vera-Bold", "VeraBd.ttf"))
FONTS = {"Helvetica": "Helvetica-Bold", "Times-Roman": "Times-Bold", "Courier": "Courier-Bold", "Vera": "Vera-Bold"}
RULINGS = ["grid", "grid", "cells", "none", "none", "rows", "heading", "columns", "shaded", "box"]

TOWNS = [
    "Alder",
    "Birch",
    "Cedar",
    "Dunmore",
    "Elkton",
    "Fairview",
    "Glenrock",
    "Harlow",
    "Inlet",
    "Juniper",
    "Kenton",
    "Linden",
    "Marsh",
    "Norwood",
    "Oakes",
    "Pelham",
    "Quarry",
    "Redfield",
    "Salem",
    "Tilden",
    "Upton",
    "Vernon",
    "Weston",
    "Yardley",
]
TRADES = [
    f"{trade} {detail}".strip()
    for trade in ("Bakeries", "Garages", "Hotels", "Laundries", "Offices", "Schools", "Theatres", "Warehouses")
    for detail in ("", "with cooking on the premises", "not otherwise classified", "and their storage yards")
]
PROSE = (
    "The premium is found by multiplying the base rate by each factor that applies, as in Rule 12. A minimum of $150 "
    "applies to each policy, and no credit may be more than 25% of the premium. Round the result to the nearest dollar."
)
BANDS = [  # the first row, a middle one and the last: as printed, and as a rule file spells them
    [("Up to {b}", "up to {b}"), ("{a1} - {b}", "{a1} .. {b}"), ("Over {a}", "over {a}")],
    [("{b} or less", "up to {b}"), ("{a1} to {b}", "{a1} .. {b}"), ("{a1} or more", "{a1} and over")],
    [("Under {b}", "under {b}"), ("{a} to under {b}", "{a} to under {b}"), ("{a} and over", "{a} and over")],
    [("Not over {b}", "up to {b}"), ("{a1} up to and including {b}", "{a1} .. {b}"), ("Above {a}", "over {a}")],
]


@dataclass
class Made:
    """`names` and `rows` are what the import should write. `printed` and `heading` are what the page shows."""

    title: str = ""
    keys: int = 1
    names: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    printed: list = field(default_factory=list)
    heading: list = field(default_factory=list)
    spanners: list = field(default_factory=list)  # each one's text, first column and last
    style: dict = field(default_factory=dict)


def name_of(text):
    return re.sub("[^a-z0-9]+", "_", text.lower())


def key_column(chance, kind, count):
    """Its heading, and each cell as printed and as written."""
    if kind == "bands":
        forms, step = chance.choice(BANDS), chance.choice([5_000, 25_000, 100_000])
        cells = []
        for at in range(count):
            edges = {"a": f"${at * step:,}", "a1": f"${at * step + 1:,}", "b": f"${at * step + step:,}"}
            cells.append(tuple(form.format(**edges) for form in forms[(at > 0) + (at == count - 1)]))
        return "Amount of Insurance", cells
    towns = [f"{side}{town}" for side in ("", "North ", "East ", "Lake ") for town in TOWNS]
    heading, texts = {
        "towns": ("Town", chance.sample(towns, count)),
        "trades": ("Occupancy", chance.sample(TRADES, min(count, len(TRADES)))),
        "codes": ("Class Code", [f"{code:04}" for code in sorted(chance.sample(range(10, 3000), count))]),
        "money": ("Limit", [f"${at * 5000:,}" for at in range(1, count + 1)]),
        "ages": ("Age of Roof", [str(at) for at in range(count)]),
    }[kind]
    return heading, [(text, text) for text in texts]


def made_table(chance):
    made, shape = Made(), chance.choice(["list", "list", "list", "two keys", "two keys", "blocks", "long", "lone"])
    made.title = chance.choice(["Base Premiums", "Rule 14. Relativities", "TABLE OF FACTORS"])
    kinds = ["towns", "codes", "money", "ages"] + ["bands", "trades", "trades"] * (shape in ("list", "two keys"))
    count = {"two keys": (3, 5), "blocks": (13, 50), "long": (70, 90), "lone": (1, 1)}.get(shape, (3, 14))
    heading, cells = key_column(chance, kind := chance.choice(kinds), chance.randint(*count))
    made.heading, keys = [heading], [[cell] for cell in cells]
    if shape == "two keys":
        forms = chance.sample(["Basic", "Broad", "Special", "Tenant"], chance.randint(2, 3))
        made.heading, keys = ["Form", heading], [[(form, form), cell] for form in forms for cell in cells]
    if shape == "lone":
        made.heading, keys = [], [[]]
    made.keys, made.names = len(made.heading), list(map(name_of, made.heading))

    top = chance.choice(["plain", "plain", "plain", "levels", "grid"]) if shape not in ("blocks", "lone") else "plain"
    titles = ["Fire", "Wind and Hail", "Theft", "Water Damage", "Liability", "All Other Perils"]
    if top == "levels":
        groups, parts = chance.sample(["Frame", "Masonry", "Steel"], 2), ["Building", "Contents"]
        made.spanners = [(group, made.keys + 2 * at, made.keys + 2 * at + 1) for at, group in enumerate(groups)]
        headings, names = parts * 2, [name_of(f"{group} {part}") for group in groups for part in parts]
    elif top == "grid":
        names = headings = ["$250", "$500", "$1,000", "$2,500", "$5,000"][: chance.randint(2, 5)]
        made.spanners = [("Deductible", made.keys, made.keys + len(names) - 1)]
    else:
        headings = chance.sample(titles, chance.randint(*{"blocks": (1, 2), "lone": (3, 5)}.get(shape, (1, 4))))
        names = list(map(name_of, headings))
    figures = [
        lambda: f"{chance.uniform(0.4, 2.5):.3f}",
        lambda: f"${chance.randint(20, 2400):,}",
        lambda: f"${chance.uniform(1, 300):.2f}",
        lambda: f"{chance.uniform(-9, 30):.1f}%",
        lambda: str(chance.randint(40, 900)),
    ][: 4 if shape == "lone" else 5]
    makers = [chance.choice(figures) for _ in names] if top == "plain" else [chance.choice(figures)] * len(names)
    if top == "plain" and shape == "list" and chance.random() < 0.3:
        headings, names = ["Rate Group", *headings], ["rate_group", *names]
        makers.insert(0, lambda: chance.choice(["Low", "Medium", "Very High"]))
    made.heading, made.names = made.heading + headings, made.names + names
    has_gaps = len(names) > 2 and shape != "lone" and chance.random() < 0.25
    for at, key in enumerate(keys):
        values = [make() for make in makers]
        if has_gaps and at and chance.random() < 0.2:
            values[chance.randrange(1, len(values))] = ""
        made.printed.append([printed for printed, _ in key] + values)
        made.rows.append([written for _, written in key] + [value or "-" for value in values])

    made.style = {
        "shape": shape,
        "top": top,
        "kind": kind,
        "font": chance.choice(list(FONTS)),
        "size": chance.choice([7, 8, 9, 10, 11]),
        "ruling": chance.choice(RULINGS),
        "bold": chance.random() < 0.7,
        "keys at": chance.choice(["left", "left", "centre", "right" if kind in ("money", "ages") else "left"]),
        "values at": chance.choice(["right", "right", "centre", "left"]),
        "wrapped at": chance.choice(["top", "middle", "bottom"]),
        "padding": chance.choice([0.6, 0.9, 1.5]),
        "spacing": chance.choice([0, 0.3, 0.6]),
        "blocks": chance.randint(2, 3) if shape == "blocks" else 1,
        "outer key": chance.choice(["repeated", "once", "label"]) if shape == "two keys" else "repeated",
        "dollar apart": chance.random() < 0.25,
        "wraps heading": chance.random() < 0.5,
        "repeats heading": chance.random() < 0.7,
        "turn": chance.choice([0, 0, 0, 0, 90, 270]),
        "prose": chance.random() < 0.6,
    }
    if made.style["outer key"] == "label":
        made.names[0] = "group"
    return made


class Drawing:
    def __init__(self, made, path):
        self.made, self.style, self.size = made, made.style, made.style["size"]
        self.font = self.style["font"]
        self.heavy = FONTS[self.font] if self.style["bold"] else self.font
        self.leading, self.pad = self.size * 1.2, self.size * self.style["padding"]
        self.skip = int(self.style["outer key"] == "label")  # columns that the page does not have
        self.heading = [
            self.wrapped(text, 9 if self.style["wraps heading"] else 99) for text in made.heading[self.skip :]
        ]
        self.rows = list(self.body())
        cells = [row for row in self.rows if isinstance(row, list)]
        self.widths = [
            max(stringWidth(line, FONTS[self.font], self.size) for row in (self.heading, *cells) for line in row[at])
            + 2 * self.pad
            for at in range(len(self.heading))
        ]
        self.block = sum(self.widths) + self.size * (self.style["ruling"] != "grid")
        self.width, self.height, self.number = max(612, self.block * self.style["blocks"] + 120), 792, 0
        self.canvas = Canvas(str(path), (self.height, self.width) if self.style["turn"] else (self.width, self.height))

    def wrapped(self, text, letters):
        return simpleSplit(text, self.font, self.size, self.size * 0.55 * letters) or [""]

    def body(self):
        """Each row's cells as lines, or a group's label."""
        for above, row in zip([[None], *self.made.printed], self.made.printed, strict=False):
            is_new = above[0] != row[0]
            if self.skip and is_new:
                yield row[0]
            first = row[0] if is_new or self.style["outer key"] != "once" else ""
            yield [self.wrapped(text, 20) for text in [first, *row[1:]][self.skip :]]

    def text(self, x, y, text, font=None, align="left", size=None):
        self.canvas.setFont(font or self.font, size or self.size)
        canvas = self.canvas
        {"left": canvas.drawString, "centre": canvas.drawCentredString, "right": canvas.drawRightString}[align](
            x, y, text
        )

    def start_page(self):
        self.number += 1
        if self.style["turn"]:
            self.canvas.translate(*((self.height, 0) if self.style["turn"] == 90 else (0, self.width)))
            self.canvas.rotate(self.style["turn"])
        self.text(60, 760, "Made-Up Mutual Insurance Company")
        self.text(60, 30, "Edition 01/2026")
        self.text(self.width - 60, 30, f"Page {self.number}", align="right")
        title = self.made.title + " (continued)" * (self.number > 1)
        self.text(60, 730, title, FONTS[self.font], size=self.size + 2)
        return self.prose(710) if self.number == 1 else 710

    def prose(self, y):
        for line in simpleSplit(PROSE, self.font, self.size, 480) if self.style["prose"] else ():
            self.text(60, y, line)
            y -= self.leading
        return y - self.size / 2

    def rule(self, x1, y1, x2, y2):
        if self.size % 2:  # as a thin box, which is how word processors draw them
            self.canvas.rect(min(x1, x2), min(y1, y2), abs(x2 - x1) + 0.5, abs(y2 - y1) + 0.5, stroke=0, fill=1)
        else:
            self.canvas.line(x1, y1, x2, y2)

    def tall(self, row):
        is_ruled = self.style["ruling"] in ("grid", "cells", "rows", "box", "columns", "heading")
        lines = max(map(len, row)) if isinstance(row, list) else 1
        return lines * self.leading + self.size * max(self.style["spacing"], 0.2 * is_ruled)

    def cell(self, left, width, top, height, lines, font, align, level):
        spare = height - len(lines) * self.leading
        margin = min(spare, self.size * self.style["spacing"]) / 2
        y = top - {"top": margin, "middle": spare / 2, "bottom": spare - margin}[level] - self.size * 0.9
        x = left + {"left": self.pad, "centre": width / 2, "right": width - self.pad}[align]
        for line in lines:
            if (
                self.style["dollar apart"]
                and align == "right"
                and re.fullmatch(r"\$[0-9,.]+", line)
                and font == self.font
            ):
                self.text(left + self.pad, y, "$", font)
                line = line[1:]
            self.text(x, y, line, font, align)
            y -= self.leading
        if self.style["ruling"] == "cells":
            self.canvas.rect(left, top - height, width, height)
        elif self.style["ruling"] in ("grid", "columns"):
            for side in (left, left + width):
                self.rule(side, top, side, top - height)

    def row(self, left, top, row, font, level):
        height = self.tall(row)
        if isinstance(row, str):
            self.cell(left, sum(self.widths), top, height, [row], FONTS[self.font], "left", level)
            return top - height
        for at, (lines, width) in enumerate(zip(row, self.widths, strict=True)):
            align = self.style["keys at" if at + self.skip < self.made.keys else "values at"]
            self.cell(left + sum(self.widths[:at]), width, top, height, lines, font, align, level)
        return top - height

    def table(self, left, top, rows, headed):
        ruling, right, y = self.style["ruling"], left + sum(self.widths), top
        if ruling not in ("none", "shaded"):
            self.rule(left, y, right, y)
        if headed and self.made.spanners:
            spans = [(text, first - self.skip, last - self.skip) for text, first, last in self.made.spanners]
            for text, first, last in [("", at, at) for at in range(spans[0][1])] + spans:
                x, width = left + sum(self.widths[:first]), sum(self.widths[first : last + 1])
                self.cell(x, width, y, self.tall(text), [text], self.heavy, "centre", "bottom")
                if text and ruling in ("grid", "heading"):
                    inset = 3 * (ruling == "heading")
                    self.rule(x + inset, y - self.tall(text), x + width - inset, y - self.tall(text))
            y -= self.tall("")
        if headed:
            y = self.row(left, y, self.heading, self.heavy, "bottom" if self.size % 2 else "middle")
            if ruling not in ("none", "shaded", "box"):
                self.rule(left, y, right, y)
        for at, row in enumerate(rows):
            if ruling == "shaded" and at % 2:
                self.canvas.setFillGray(0.9)
                self.canvas.rect(left, y - self.tall(row), right - left, self.tall(row), stroke=0, fill=1)
                self.canvas.setFillGray(0)
            y = self.row(left, y, row, self.font, self.style["wrapped at"])
            if ruling in ("grid", "rows") or (at == len(rows) - 1 and ruling in ("heading", "columns", "box")):
                self.rule(left, y, right, y)
        for side in (left, right) if ruling == "box" else ():
            self.rule(side, top, side, y)
        return y

    def draw(self):
        rows, blocks = self.rows, self.style["blocks"]
        while rows:
            top, room = self.start_page(), 0
            while room < len(rows) and sum(map(self.tall, rows[: room + 1])) < (top - 150) * blocks:
                room += 1
            room -= isinstance(rows[room - 1], str)
            each, headed = -(-room // blocks), self.number == 1 or self.style["repeats heading"]
            parts = [rows[:room][at * each : at * each + each] for at in range(blocks)]
            bottom = min(self.table(60 + at * self.block, top, part, headed) for at, part in enumerate(parts))
            if not (rows := rows[room:]):
                self.prose(bottom - 2 * self.size)
            self.canvas.showPage()
        self.canvas.save()


def draw(seed, path):
    made = made_table(random.Random(seed))
    Drawing(made, path).draw()
    return made


def cells_of(text):
    """The heading and rows of imported rule text. Lone figures are one row."""
    lines = [line.strip()[1:-1] for line in text.splitlines() if "|" in line]
    rows = [[cell.strip().strip('"') for cell in line.split("|")] for line in lines]
    return rows or [list(each) for each in zip(*(line.split(" = ") for line in text.splitlines()), strict=True)]


def verdict(made, status, text):
    return "refused" if status else "right" if cells_of(text) == [made.names, *made.rows] else "wrong"


def sketch(path, *pages, ruled=False, scan=None):
    """Each page is text in which `|` parts the columns, `~old~` is struck out, `_new_` underlined and `^1` raised.

    With `scan`, the page is a picture of the text, under an invisible layer in which those words are misread.
    """
    canvas = Canvas(str(path), (612, 792), invariant=True, pageCompression=False)
    for page in pages:
        rows = [[cell.strip() for cell in line.split("|")] for line in dedent(page).strip().split("\n")]
        if scan is not None:
            with pypdfium2.PdfDocument(sketch(path, page, ruled=ruled).read_bytes()) as drawn:
                canvas.drawImage(ImageReader(drawn[0].render(3, grayscale=True).to_pil()), 0, 0, 612, 792)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                width = min(220, 520 / len(row))
                x, y = 50 + width * column, 740 - 15 * number
                if ruled and len(row) > 1 and scan is None:
                    canvas.rect(x - 4, y - 4, width, 15)
                for part in filter(None, re.split(r"(~.*?~|_.*?_|\^.)", cell)):
                    x += _write(canvas, x, y, part, scan)
        canvas.showPage()
    canvas.save()
    return path


def _write(canvas, x, y, part, scan):
    text, size = part.strip("~_^"), 6 if part.startswith("^") else 10
    letters = canvas.beginText(x, y + 4 * (size < 10))
    letters.setFont("Helvetica", size)
    letters.setTextRenderMode(0 if scan is None else 3)
    letters.textOut((scan or {}).get(text, text))
    canvas.drawText(letters)
    width = stringWidth(text, "Helvetica", size)
    if height := {"~": 3, "_": -1.5}.get(part[0]):
        canvas.line(x, y + height, x + width, y + height)
    return width
