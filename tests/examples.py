"""Reference values computed without qsym; each entry names its method."""

import json
from pathlib import Path

EXAMPLES = {
    entry["id"]: entry for entry in json.loads(Path(__file__).with_name("worked_examples.json").read_text())
}


def example(name):
    return EXAMPLES[name]
