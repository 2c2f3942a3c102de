"""Objects that remember what they have worked out."""

from functools import cached_property


class Caching:
    """Its cached properties are left out of copies and pickles, and worked out again when needed."""

    def __getstate__(self) -> dict[str, object]:
        cached = {name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)}
        return {name: value for name, value in vars(self).items() if name not in cached}
