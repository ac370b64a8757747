"""Makes the pictures in this folder. It needs Chromium and the `dev` extra.

python docs/pictures/make.py
"""

import io
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
BUILDING = HERE.parent / "examples/building.toml"

sys.path.insert(0, str(HERE.parents[1] / "tests"))
from serving import chromium, served  # noqa: E402


def save(page, name):
    """With a palette, which makes a page of text a third of the size."""
    page.evaluate("scrollTo(0, 0)")
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(128, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(HERE / f"{name}.png", optimize=True)


def written(page, *arguments):
    """Opens the page that a command writes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "page.html")
        subprocess.run([sys.executable, "-m", "asfiled", *arguments, path], stdout=subprocess.DEVNULL)
        page.goto(path.as_uri())


def main():
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 820})
        written(page, "rate", "nj-property", BUILDING, "--html")
        save(page, "worksheet")
        written(page, "report", "nj-package", "-o")
        save(page, "review")
        with served("nj-property") as (url, _):
            page.set_viewport_size({"width": 1400, "height": 860})
            page.goto(url)
            for name, value in tomllib.loads(BUILDING.read_text("utf-8")).items():
                field = page.locator(f"[name={name}]")
                is_menu = field.evaluate("field => field.tagName == 'SELECT'")
                field.evaluate("field => field.closest('details')?.setAttribute('open', '')")
                (field.select_option if is_menu else field.fill)(str(value))
            page.get_by_role("button", name="Rate").click()
            page.locator(".tiles").wait_for()
            save(page, "form")


if __name__ == "__main__":
    main()
