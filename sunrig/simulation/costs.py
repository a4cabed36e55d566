"""Life-cycle cost: the sum of the present values of all payments."""

from daq.config.costs import Costs, SetupCosts


def life_cycle_cost(costs: Costs, setup: SetupCosts) -> float:
    upkeep = setup.capital * costs.upkeep_pct / 100 * _annuity(costs)
    replacements = sum(
        part.cost * _present_worth(costs, year)
        for part in setup.replacements
        for year in range(part.every_years, costs.years, part.every_years)
    )
    return setup.capital * (1 + costs.one_off_pct / 100) + upkeep + replacements


def yearly_cost(costs: Costs, setup: SetupCosts) -> float:
    """The equivalent annual cost: equal year-end payments with the same present value."""
    return life_cycle_cost(costs, setup) / _annuity(costs)


def _present_worth(costs: Costs, year: int) -> float:
    return (1 + costs.discount_pct / 100) ** -year


def _annuity(costs: Costs) -> float:
    return sum(_present_worth(costs, year) for year in range(1, costs.years + 1))
