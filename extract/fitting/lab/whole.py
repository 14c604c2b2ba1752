"""The whole error of a fit: every source of the budget, whether or not the data show it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from extract.circuits.spread import Spread
from extract.fitting.lab.nuisances import Prior, is_nuisance
from extract.fitting.linearisation import Linearisation, Unseen
from extract.fitting.solution import Solution

# Of a difference between two stated temperatures, as a share of it for each kelvin of the budget.
_GAIN_PER_KELVIN = 0.005
# In standard deviations.
_LONGEST_STEP = 4.0


def nuisances_of(solution: Solution) -> dict[str, Prior]:
    """Of all its terms. One that several share has the narrowest prior, or the one in use."""
    found: dict[str, Prior] = {}
    for term in solution.terms:
        for name, prior in term.nuisances(solution.problem.choices.budget).items():
            found[name] = min(prior, found.get(name, prior), key=lambda own: own.sigma)
    used = {n: p for n, p in solution.problem.priors.items() if n in solution.values}
    return {name: used.get(name, prior) for name, prior in found.items()}


def at_budget(solution: Solution) -> Solution:
    """The same values, with every shared error free and at no less than its stated size."""
    budget, circuit = solution.problem.choices.budget, solution.circuit
    if not budget:
        return solution
    terms = tuple(term.sharing(budget, circuit, solution.values) for term in solution.terms)
    return replace(solution, terms=terms).believing(nuisances_of(solution))


@dataclass(frozen=True, eq=False)
class Doubts:
    """What the errors of a judged solution rest on, besides its data.

    `names` are the parameters that were judged. Of those, the `doubtful` ones are undetermined,
    and the `held` ones stop at a bound. `further` errors are each a source and how far it moves
    the values.
    """

    names: tuple[str, ...] = ()
    doubtful: Collection[str] = ()
    held: Collection[str] = ()
    unseen: Mapping[str, Unseen] = field(default_factory=dict)
    further: tuple[tuple[str, Mapping[str, float]], ...] = ()

    def spread(self, solution: Solution, *, expected: bool = False) -> Spread:
        """`expected` is for data yet to be measured, whose residuals are unknown."""
        whole = at_budget(solution)
        names = [*self.names, *(name for name in whole.free if is_nuisance(name))]
        linear = Linearisation(whole, names, self.unseen)
        spread = linear.spread(self.doubtful)
        if not whole.problem.choices.budget:
            return spread.only([*self.names, *self.unseen])
        if not expected:
            # The step is that of the fit as it was weighted, with no further shared errors.
            own = Linearisation(replace(whole, terms=solution.terms), names, self.unseen)
            spread = self._with_omitted_step(own, spread)
        for source, moves in self.further:
            spread = spread.adding(source, moves)
        return _with_temperature(spread.only([*self.names, *self.unseen]), solution)

    def _with_omitted_step(self, linear: Linearisation, spread: Spread) -> Spread:
        """Whatever was left at zero would, if fitted, move the values. That counts as an error."""
        step, problem = linear.step(self.doubtful, self.held), linear.solution.problem
        sizes = {n: Unseen(p.sigma, p.source) for n, p in problem.priors.items()} | {**self.unseen}
        moved = {name: abs(step[name]) / part.size for name, part in sizes.items() if name in step}
        source = sizes[max(moved, key=moved.__getitem__)].source if moved else "parts"
        # A longer step is one of a model that misses its data, and is far from linear.
        own = (abs(step.get(name, 0.0)) / spread.error({name: 1.0}) for name in self.names)
        longest = max([*moved.values(), *own])
        step = {name: move / max(longest / _LONGEST_STEP, 1.0) for name, move in step.items()}
        return spread.adding(source, step)


def _with_temperature(spread: Spread, solution: Solution) -> Spread:
    """A wrong temperature leaves no trace in the data, and only changes what the values mean."""
    kelvin, sigma_k = solution.problem.nominal_k, solution.problem.choices.budget.temperature
    offset, gain = dict[str, float](), dict[str, float]()
    for device in solution.circuit.devices:
        card = device.card_values(solution.values)
        for key, name in device.card.items():
            if isinstance(name, str) and (spec := device.kind.spec(key)):
                offset[name] = sigma_k * spec.warming(card, kelvin) if spec.warming else 0.0
                gain[name] = sigma_k * _GAIN_PER_KELVIN * card[key] * spec.per_kelvin
    return spread.adding("temperature", offset).adding("temperature", gain)
