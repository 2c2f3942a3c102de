"""The same queue as a Station and as a RateChain, for the tests of the two witnesses."""

from math import inf

import numpy as np

import qsym._families.birth_death.witnesses.simulation  # noqa: F401 (registers its simulator)
from qsym._witnesses import verification
from qsym._witnesses.claims import Claim
from qsym._witnesses.simulation.systems import Duration, RateChain, Station


def station(lam, mu=1, c=1, K=inf, N=inf, theta=0, discipline="FCFS", arrival_scv=1, scv=1):
    patience = Duration(1 / theta) if theta else None
    return Station(Duration(1 / lam, arrival_scv), Duration(1 / mu, scv), c, K, N, discipline, patience)


def chain(lam, mu=1, c=1, K=inf, N=inf, theta=0):
    def leaving(n):
        return theta * np.maximum(n - c, 0)

    return RateChain(
        birth=lambda n: lam * (N - n) if inf > N else lam,
        death=lambda n: mu * np.minimum(n, c) + leaving(n),
        servers=c,
        capacity=min(K, N),
        abandonment=leaving if theta else None,
    )


def verify(numbers, system, **options):
    """Set plain numbers beside the witnesses."""
    return verification.verify({name: Claim(value) for name, value in numbers.items()}, system, **options)
