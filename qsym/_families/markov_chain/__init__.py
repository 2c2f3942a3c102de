"""The public `MarkovChain`, which hands its moves to one of two engines.

Moves of one variable that steps by ±1 go to ``birth_death``, which needs no numbers for its counts and no
last state. All others go to ``chains``. This folder stands above both, since a birth–death model also uses
``chains``, for its passages.
"""
