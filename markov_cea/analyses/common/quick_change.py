"""Gives parameters other numbers without compiling the model again, as for a slider or a published figure."""

from dataclasses import replace

from markov_cea.analyses.common.context import Context, Options
from markov_cea.compiler.settings import unread_overrides
from markov_cea.spec.source import OVERRIDES


def quickly_changed(base: Context, options: Options) -> Context:
    """Do as `base.changed` does, for totals and traces. Distributions and workbooks need the model compiled afresh.

    Where one number only takes another's place, the model keeps its structure.
    """
    values, parameters = options.get("set") or {}, base.plan.spec.parameters
    numbers = {
        name: float(value)
        for name, value in values.items()
        if name in parameters and not isinstance(value, str) and not isinstance(parameters[name].value, str)
    }
    rest = options.copy()
    rest["set"] = {name: value for name, value in values.items() if name not in numbers}
    others = base.changed(**rest)
    plan = others.plan
    scenario = plan.spec.scenarios[plan.request.scenario].set if plan.request.scenario else {}
    if (
        not numbers
        or numbers.keys() & {*scenario, *plan.request.overrides}
        or others.capabilities.has_monte_carlo_error
    ):
        return base.changed(**options)
    values = {**(base.options.get("set") or {}), **values}
    request = replace(plan.request, overrides={**values, **plan.request.overrides, **numbers})
    replaced = {("parameters", name) for name in numbers} & plan.used
    used = plan.used - replaced | {(OVERRIDES, name) for _, name in replaced}
    idle = [plan.source.finding(*each, "warning") for each in unread_overrides(numbers, used)]
    plan = replace(plan, request=request, used=used, numbers=numbers, warnings=(*plan.warnings, *idle))
    return replace(others, options={**others.options, "set": values}, plan=plan)
