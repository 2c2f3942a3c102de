"""Read typed formulas, equations, numbers and Kendall notation. Typed text is parsed, and never run.

Text passes through `scanning`, `clauses`, `lexer`, `syntax`, `limits` and `building`, driven by `parser`.
Wherever it can mean two things, the builder asks `choices`, and the text has one reading for each answer.

To teach it a sign or a command, add to `scanning._SPELLINGS` or `scanning._REWRITES`; a function, to
`functions.FUNCTIONS`; a textbook's name, to `books`; a probability or a moment, to `quantities`.
"""
