"""Read typed formulas, equations, numbers and Kendall notation. Typed text is parsed, and never run.

Text passes through `idioms`, `scanning`, `clauses`, `lexer`, `syntax`, `limits` and `building`, driven by
`parser`. Each kind of node has a rule, in `naming`, `arithmetic`, `cases`, `series` or `calls`.
Wherever text can mean two things, a rule asks `choices`, and the text has one reading for each answer.

To teach it a sign or a command, add to `scanning._SPELLINGS` or `idioms._REWRITES`; a function, to
`functions.FUNCTIONS`; a textbook's name, to `books`; a probability or a moment, to `quantities`.
"""
