"""The public class of a measured system."""

from collections.abc import Iterator, Mapping

from sympy import Expr

from qsym import symbols
from qsym._algebra.parameters import as_expression, checked_number, exactly
from qsym._base.errors import QsymError, listing, unknown_name
from qsym._base.locking import Exclusive
from qsym._base.tables import Table, Tabular
from qsym._derivation.derivation import Derivation
from qsym._families.networks.operational import laws
from qsym._families.networks.operational.bounds import Bounds, Centre, outward
from qsym._families.networks.operational.consistency import Audit, rounding, said
from qsym._families.networks.operational.deduction import Deduction
from qsym._families.networks.operational.derivation import OperationalSheet
from qsym._families.networks.operational.laws import OF_DEVICE, Letter


class Measured(Tabular, Exclusive):
    """Measurements of a system, and all that follows from them by the operational laws.

    Give whichever are known, as numbers or SymPy expressions, in one unit of time.

    Parameters
    ----------
    N : optional
        The number of users, whether they are thinking at terminals or have a job in the system.
    X : optional
        The throughput: the jobs completed in a unit of time.
    R : optional
        The mean response time: a job's whole time in the system, which leaves out thinking.
    Z : optional
        The mean think time, so that N = X(R + Z). Give ``Z=0`` for a batch or open system, which has no
        terminals; N is then the mean number of jobs in it. A Z that is not given is unknown, and not 0.
    Q : optional
        The mean number of jobs in the system, XR, which leaves out the users who are thinking.
    devices : mapping, optional
        For each device's name, a mapping with any of ``V`` (visits per job), ``S`` (service time per visit),
        ``D`` (service demand per job), ``X`` (visits per unit of time), ``U`` (utilization), ``R`` (response
        time per visit) and ``N`` (mean number present). A device has one server. Two or more are taken to be
        all that a job visits; if they are not, add ``"others": {}``.

    Raises
    ------
    QsymError
        If measurements are impossible, or contradict each other by more than the rounding of their decimals.

    References
    ----------
    P. J. Denning and J. P. Buzen, "The operational analysis of queueing network models", 1978.
    E. D. Lazowska, J. Zahorjan, G. S. Graham and K. C. Sevcik, *Quantitative System Performance*, 1984.

    Examples
    --------
    >>> import qsym
    >>> devices = {"cpu": {"V": 4, "S": 0.05}, "disk": {"X": 14, "U": 0.7}}
    >>> lab = qsym.Measured(N=12, X=2, R=1.5, devices=devices)
    >>> lab.value("Z"), lab.value("D_disk"), lab.bounds(N=40)["R_min"]
    (4.5, 0.35, 9.5)
    """

    def __init__(
        self,
        *,
        N: object = None,
        X: object = None,
        R: object = None,
        Z: object = None,
        Q: object = None,
        devices: Mapping[str, Mapping[str, object]] | None = None,
    ) -> None:
        given = dict(zip(laws.letters(), (N, X, R, Z, Q), strict=True))
        names = []
        for name, measurements in _devices({} if devices is None else devices):
            names.append(name)
            given |= {Letter(f"{kind}_{name}"): value for kind, value in measurements.items()}
        read = {letter: _read(letter.name, value) for letter, value in given.items() if value is not None}
        self._decimals = any(exactly(value) != value for value in read.values())
        self._deduction = Deduction({letter: exactly(value) for letter, value in read.items()}, names)
        margins = {letter: rounding(given[letter], value) for letter, value in read.items()}
        self._remarks = Audit(self._deduction, margins, self._decimals).remarks()

    def value(self, quantity: str) -> Expr | float:
        """A quantity such as ``"Z"`` or ``"U_disk"``: a float if any measurement is one, and otherwise exact.

        If it does not follow, the error names the smallest sets of further measurements that would give it.
        """
        return outward(self._deduction.require(self._letter(quantity)).value, self._decimals)

    def derive(self, quantity: str) -> Derivation:
        """The steps from the measurements to a quantity, each named after its law."""
        return OperationalSheet(self._deduction, self._letter(quantity), self._decimals).derivation()

    def bounds(self, N: object = None) -> Bounds:
        """The bottleneck, and the bounds on throughput and response time if there were `N` users.

        The demands and the think time stay as measured. `N` is by default the system's own, or else a symbol.
        """
        deduction = self._deduction
        described = {letter.device for letter in deduction.measured}
        names = [name for name in deduction.devices if name in described]
        if not names:
            raise QsymError('Bounds need the demand of a device, as in devices={"cpu": {"D": 0.2}}.')
        centres = [Centre(name, name, deduction.require(Letter(f"D_{name}")).value) for name in names]
        think = deduction.require(laws.Z).value
        own = deduction.facts[laws.N].value if laws.N in deduction.facts else symbols.N
        users = own if N is None else checked_number("N", _read("N", N), strict=True)
        unmeasured = [name for name in deduction.devices if name not in described]
        notes = [f"The bounds leave out {listing(unmeasured)}, where the true bottleneck may be."]
        decimals = self._decimals or exactly(users) != users
        return Bounds(centres, think, exactly(users), decimals, notes if unmeasured else [])

    def _letter(self, quantity: str) -> Letter:
        known = {letter.name: letter for letter in self._deduction.quantities}
        if not isinstance(quantity, str) or quantity not in known:
            raise QsymError(unknown_name("quantity", quantity, known))
        return known[quantity]

    def _table(self) -> Table:
        deduction, rows = self._deduction, []
        for letter in deduction.quantities:
            if fact := deduction.facts.get(letter):
                source = fact.law.name.removesuffix(f", for {letter.device}") if fact.law else "measured"
                source = source.removeprefix("the ") + " *" * deduction.need_all_devices([letter])
                rows.append((letter.name, said(fact.value, self._decimals), letter.meaning, source))
        notes = ["* If the devices listed are all that a job visits."] * deduction.need_all_devices(
            deduction.facts
        )
        unknown = [letter.name for letter in deduction.quantities if letter not in deduction.facts]
        notes += [f"Not known: {listing(unknown)}."] * bool(unknown)
        header = ("quantity", "value", "meaning", "from")
        return Table("Measured system", header, rows, "lrll", [*notes, *self._remarks])


def _read(name: str, given: object) -> Expr:
    """A measurement, in the user's own symbols. The audit refuses a negative one."""
    value = given if isinstance(given, Expr) else as_expression(name, given)
    return checked_number(name, value, least=None)


def _devices(devices: object) -> Iterator[tuple[str, Mapping[str, object]]]:
    example = 'such as {"disk": {"V": 7, "S": 0.05}}'
    if not isinstance(devices, Mapping):
        raise QsymError(f"devices must map each name to its measurements, {example}.")
    if len({str(name) for name in devices} - {""}) < len(devices):
        raise QsymError("Each device needs a name of its own.")
    for name, measurements in devices.items():
        if not isinstance(measurements, Mapping):
            raise QsymError(f"The measurements of {name} must be a mapping, {example}, not {measurements!r}.")
        for kind in measurements:
            if kind not in OF_DEVICE:
                raise QsymError(f"At {name}: {unknown_name('measurement', kind, OF_DEVICE)}")
        yield str(name), measurements
