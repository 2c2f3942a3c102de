"""The interface that all models share."""

from qsym._models.checking import Checking
from qsym._models.sizing import Sizing
from qsym._models.witnesses import Witnesses


class Model(Sizing, Witnesses, Checking):
    """A queueing model. Make one with `queue`, `BirthDeath` or one of the other constructors.

    Models are immutable. Their measures, such as `L` and `Wq`, are SymPy expressions in the parameters
    that have no value yet, and every method that needs numbers takes the missing ones as keywords.
    """
