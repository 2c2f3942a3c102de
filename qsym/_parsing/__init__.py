"""Read typed formulas, numbers and Kendall notation. Typed text is parsed, and never run.

A formula passes through `scanning`, `lexer`, `syntax`, `limits` and `building`, driven by `parser`. Add a
spelling to `scanning._SPELLINGS`, and a function to `lexer.FUNCTIONS` and `building._FUNCTIONS`; if its
values grow fast, list it in `limits._GROWING` too.
"""
