"""Read typed formulas, and judge them against a model's."""
