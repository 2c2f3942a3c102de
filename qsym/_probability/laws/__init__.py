"""The distributions of service, interarrival and other times that a model takes as input.

To add one, subclass `law.Law`, as those in `standard` do, and recognise it in `reading`, `from_scipy`
or `from_sympy`, or give it a class in `public`. `Law.phases` gives any phase-type law's initial vector and
sub-generator. Import `quadrature`, `absorption` and `combining` only inside functions, so that symbolic
work loads no NumPy.
"""
