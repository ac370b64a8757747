"""A made-up workers' compensation manual, and a book for it. No figure is fit to price a risk."""

import random
from datetime import date, timedelta

import polars as pl

FILES = {
    "manual.rules": """
        manual "Workers (made up)"
        filing "WC-1" effective 2024-01-01
        input class_code: code of 4 digits
        input payroll: money where payroll > $0
        input employees: count
        input county: one of "Ash", "Birch", "Cedar", "Elm", "Fir"
        input experience_mod: factor default 1.00 where experience_mod > 0
        input deductible: one of $0, $500, $1,000 default $0
        input safety_plan: yes/no default no

        cite "Rule 1"
        table by class_code
          | class_code | class_rate: per $100 | hazard |
          | 5403       | 9.12                 | high   |
          | 8810       | 0.21                 | low    |
          | 9079       | 1.87                 | medium |
          | 8017       | 1.44                 | low    |
          | 7219       | 6.55                 | high   |
          | 1005       | refer "mining"       | high   |

        table deductible_credit by deductible across hazard
          | deductible | low  | medium | high |
          | $0         | 0%   | 0%     | 0%   |
          | $500       | 4.1% | 3.2%   | 1.9% |
          | $1,000     | 6.6% | 5.3%   | 3.4% |

        cite "Rule 2"
        table county_factor by county
          | county     | county_factor |
          | Ash, Birch | 1.10          |
          | Cedar      | 0.93          |
          | otherwise  | 1.00          |

        table size_factor by payroll interpolated held rounded to 3 places
          | payroll    | size_factor |
          | $100,000   | 1.000       |
          | $500,000   | 0.940       |
          | $2,000,000 | 0.870       |

        table fee by employees
          | employees  | fee  |
          | 0 .. 9     | $60  |
          | 10 .. 49   | $110 |
          | 50 or more | $185 |

        table never_read by county
          | county    | never_read |
          | Ash       | 1          |
          | otherwise | 2          |

        cite "Rule 3"
        safety_factor = if safety_plan and employees >= 5 then 0.95 else 1
        manual_premium = round(class_rate per $100 of payroll, 2)
        modified = manual_premium × county_factor × size_factor × experience_mod × safety_factor
          × (1 − deductible_credit)
        output premium = max(round(modified) + fee, $350)
    """,
    "WC-2/filing.rules": """
        filing "WC-2" effective 2025-01-01
        cite "Rule 1"
        rows by class_code
          | class_code | class_rate: per $100 |
          | 5403       | 8.70                 |
          | 9079       | 2.05                 |
        cite "Rule 2"
        table county_factor by county
          | county     | county_factor |
          | Ash, Birch | 1.14          |
          | Cedar      | 0.90          |
          | otherwise  | 1.00          |
    """,
}


def book(rows, seed=0):
    pick = random.Random(seed)
    return pl.DataFrame(
        {
            "policy": f"W{number}",
            "effective": date(2024, 1, 1) + timedelta(pick.randrange(730)),
            "class_code": pick.choice(["5403", "8810", "9079", "8017", "7219"]),
            "payroll": round(10 ** pick.uniform(4.3, 6.5)),
            "employees": round(10 ** pick.uniform(0, 2.2)),
            "county": pick.choice(["Ash", "Birch", "Cedar", "Elm", "Fir"]),
            "experience_mod": pick.choice([None, f"{pick.uniform(0.7, 1.5):.2f}"]),
            "deductible": pick.choice([0, 0, 500, 1000]),
            "safety_plan": pick.random() < 0.4,
        }
        for number in range(rows)
    )
