"""The distributions of service, interarrival and other times that a model takes as input.

To add one, subclass `law.Law`, as those in `standard` do, and recognise it in `reading`, `from_scipy`
or `from_sympy`. Import `quadrature` only inside functions, so that symbolic work loads no NumPy.
"""
