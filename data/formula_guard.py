"""Keeping a spreadsheet from running users' text as a formula, and reading that text back."""

import re

# A spreadsheet runs a cell that starts with one of these, unless something else comes first.
FORMULA_START = r"[=+\-@\t\r]"
# Text that starts with apostrophes gets one more, so that `unprotect` can restore it exactly.
NEEDS_GUARD = rf"^'*{FORMULA_START}"


def protect(text: str) -> str:
    return f"'{text}" if re.match(NEEDS_GUARD, text) else text


def unprotect(text: str) -> str:
    return text[1:] if text.startswith("'") and re.match(NEEDS_GUARD, text) else text
