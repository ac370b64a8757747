"""The processor time that `import --all` takes on a PDF, beside pdfplumber's `extract_tables` on the same pages.

python tests/benchmarks/pages_speed.py FILE.pdf
"""

import io
import sys
import tempfile
from contextlib import redirect_stderr
from time import process_time

import pdfplumber

from asfiled.cli import main as asfiled


def main(path):
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()) as notes:
        start = process_time()
        asfiled(["import", path, "--all", "-o", folder])
        ours = process_time() - start
    with pdfplumber.open(path) as pdf:
        start = process_time()
        for page in pdf.pages:
            page.extract_tables()
            page.close()
        theirs = process_time() - start
    print(notes.getvalue().splitlines()[-1])
    print(f"asfiled {ours:.1f} s, pdfplumber {theirs:.1f} s, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
