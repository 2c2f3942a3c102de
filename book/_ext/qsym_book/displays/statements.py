"""Cuts a display into statements, and each of those at its signs. Only layout is left out."""

import re
from dataclasses import dataclass

SIGNS = ("=", r"\approx", r"\le", r"\ge", "<", ">", ":")
_LAYOUT = re.compile(r"\\(?:begin|end)\{(?:aligned|gathered)\}|\\text\{where \}|(?<== )\{\}")
_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\\\(?:\[\w+\])?|\\[A-Za-z]+|\\.|.", re.DOTALL)
_SPACES = ("&", r"\quad", r"\qquad", r"\;", "\n")


@dataclass(frozen=True)
class Statement:
    sides: tuple[str, ...]
    signs: tuple[str, ...]

    def __str__(self) -> str:
        links = (f" {sign} {side}" for sign, side in zip(self.signs, self.sides[1:], strict=True))
        return self.sides[0] + "".join(links)


def statements(latex: str) -> list[Statement]:
    """A comma outside all brackets ends a statement; a line break does not."""
    found: list[Statement] = []
    sides, signs, depth = [""], [], 0
    for token in _TOKEN.findall(_LAYOUT.sub("", latex).strip().rstrip(".,") + ","):
        depth += token in ("(", "[", "{") or token.startswith(r"\begin")
        depth -= token in (")", "]", "}") or token.startswith(r"\end")
        if depth == 0 and token == ",":
            found.append(Statement(tuple(" ".join(side.split()) for side in sides), tuple(signs)))
            sides, signs = [""], []
        elif depth == 0 and token in SIGNS:
            sides.append("")
            signs.append(token)
        else:
            sides[-1] += " " if depth == 0 and (token in _SPACES or token.startswith(r"\\")) else token
    if depth:
        raise ValueError("Its brackets do not match.")
    return found
