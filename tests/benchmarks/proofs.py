"""Times proofs, in processor time, as multiples of what `import sympy` takes in a new process.

python tests/benchmarks/proofs.py
"""

import subprocess
import sys
import time
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import by_peril

from asfiled.rating.rater import Rater
from asfiled.verify.proofs.claims import prove

CASES = Path(__file__).parents[1] / "verify" / "proof_cases"
MORE_COVERAGE = """
prove "more coverage never costs less"
  for more: money where more > $0
  that premium[coverage_a = coverage_a + more] >= premium
"""


def importing_sympy():
    script = "import time; start = time.process_time(); import sympy; print(time.process_time() - start)"
    return min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(3))


def timed(path):
    """Each claim that it does not inherit, with its check and the seconds that it takes in all editions."""
    claims = {}
    for rater in Rater.open(path).editions:
        for claim in rater.edition.claims:
            if not claim.span.file.name.endswith("proofs.rules"):
                claims.setdefault(claim.span, []).append((rater.edition, claim))
    for editions in claims.values():
        start = time.process_time()
        yield prove(editions), time.process_time() - start


def main():
    unit = importing_sympy()
    print(f"import sympy: {unit:.2f} s")

    def show(check, seconds):
        print(f"{check.verdict:10}{seconds:6.2f} s {seconds / unit:5.1f} ×  {check.name}")

    for check, seconds in timed(CASES / "nj-property.rules"):
        show(check, seconds)
    checks, seconds = zip(*timed(CASES / "true-claims"), strict=True)
    proved = sum(check.verdict == "proved" for check in checks)
    print(f"{proved} of {len(checks)} true claims proved; the slowest takes {max(seconds) / unit:.1f} ×")

    with TemporaryDirectory() as folder:
        path = Path(folder) / "by-peril.rules"
        for altered in (False, True):
            if altered:
                by_peril.CURVE[650_000] = (Decimal("1.825"), *by_peril.CURVE[650_000][1:])
                print("with fire's factor at $650,000 altered to 1.825:")
            path.write_text(by_peril.text() + MORE_COVERAGE, "utf-8")
            for check, seconds in timed(path):
                show(check, seconds)
                print(*(f"  {line[:110]}" for line in check.detail.splitlines()), sep="\n")


if __name__ == "__main__":
    main()
