"""Checks on the search options."""

from chainplan.model import limits
from chainplan.model.errors import Violation
from chainplan.model.options import SolveOptions
from chainplan.model.validation.findings import Findings


def option_violations(options: SolveOptions) -> list[Violation]:
    findings = Findings()
    findings.number("options.timeLimit", options.time_limit, most=limits.MAX_TIME_LIMIT)
    findings.number("options.generations", options.generations, most=2**31 - 1)
    findings.number("options.seed", options.seed, most=2**32 - 1)
    findings.number("options.threads", options.threads, 1, limits.MAX_THREADS)
    # Both ends of the front are always kept.
    findings.number("options.maxPlans", options.max_plans, 2, limits.MAX_PLANS)
    findings.number("options.populationSize", options.population_size, 2, limits.MAX_POPULATION)
    findings.number("options.crossoverRate", options.crossover_rate, most=1)
    findings.number("options.mutationRate", options.mutation_rate, most=1)
    findings.number("options.eliteRatio", options.elite_ratio, most=1)
    findings.number("options.justInTime", options.just_in_time)
    findings.number("options.valueOfTime", options.value_of_time)
    findings.number("options.changeCost", options.change_cost)
    if options.elite_ratio == 0:
        findings.add("options.eliteRatio", "must be above 0")
    return findings.violations
