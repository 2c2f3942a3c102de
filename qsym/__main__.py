"""``python -m qsym``."""

from qsym._cli import main

if __name__ == "__main__":
    main()
