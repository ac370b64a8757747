"""How much input is accepted. docs/limits.md lists these, and a test keeps it in step."""

RULE_FILE_BYTES = 32 * 2**20
RISK_FILE_BYTES = 8 * 2**20
FORMULA_CHARACTERS = 100_000
TABLE_ROWS = 500_000
TABLE_KEYS = 20
RANGE_VALUES = 1_000_000  # codes or choices that one table's ranges stand for
INDEX_STEPS = 5_000_000  # placing one table's rows, wildcards and bands in its index
TIERS = 100
NESTING = 200  # within one formula
DEPTH = 1_000  # through the formulas and functions that it mentions
FUNCTION_CALLS = 20_000  # expanded in one edition
FIGURE_DIGITS = 100
FIGURE_EXPONENT = 400
RESULT_DIGITS = 10_000
EVALUATION_STEPS = 1_000_000  # rows and changed keys, for one quote or figure
ROUNDS = 10_000
PROOF_SECONDS = 10
DIAGNOSTICS = 200
WORKBOOK_BYTES = 512 * 2**20  # unpacked
DOCUMENT_BYTES = 256 * 2**20
DOCUMENT_PAGES = 5_000
DOCUMENT_CHARACTERS = 5_000_000
IMPORT_CELLS = 500_000
