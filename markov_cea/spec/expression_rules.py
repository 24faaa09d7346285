"""The errors in expressions and functions that show without compiling a model."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from markov_cea.errors import nearest, unknown
from markov_cea.expressions.ops import FUNCTIONS
from markov_cea.expressions.parser import SIZE, Call, ExpressionSyntaxError, IsChosen, is_name, parse
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec import continuous_rules, curve_rules, walk
from markov_cea.spec.base import TODO
from markov_cea.spec.choices import choice_at, choices, option_findings
from markov_cea.spec.curves import HAZARD, SURVIVAL
from markov_cea.spec.schema import BUDGET_YEAR, CHOOSE, CLOCKS, CYCLE_COUNT, REPRICE, Spec
from markov_cea.spec.source import PathFindings

# No table or function may have one of these names. Never add to them: a saved model may have one that is named like any
# later built-in function, and it hides that function.
RESERVED_FUNCTIONS = frozenset(
    {"if", "min", "max", "abs", "exp", "log", "sqrt", "floor", "ceil"}
    | {"rate_to_prob", "prob_to_rate", "rescale_prob", "apply_hr", "apply_or"}
)
BUILT_IN_CALLS = (*FUNCTIONS, CHOOSE, REPRICE, SIZE, SURVIVAL, HAZARD)


def findings(spec: Spec) -> PathFindings:
    names, options = {*walk.defined_names(spec), *CLOCKS, CYCLE_COUNT}, choices(spec)
    for path, written in walk.expressions_and_options(spec):
        known = names.union(spec.functions[str(path[1])].of) if path[0] == "functions" else names
        known = known | {BUDGET_YEAR} if path[0] == "budget" else known
        choice = choice_at(path, options)
        messages = (
            option_findings(choice, options[choice], written) if choice else expression_findings(written, known, spec)
        )
        yield from ((path, message) for message in messages)
    yield from _functions(spec)
    yield from _choices(spec)


def bad_name(path: KeyPath, name: str, reserved: Collection[str]) -> PathFindings:
    if not is_name(name):
        yield path, f'"{name}" cannot be a name: use letters, digits and _, start with no digit, and avoid and, or, not'
    elif name in reserved:
        yield path, f'"{name}" is built in; choose another name'


def expression_findings(expression: float | str, names: Collection[str], spec: Spec) -> Iterator[str]:
    try:
        tokens = parse(expression, spec.curve_calls)
    except ExpressionSyntaxError as error:
        yield f"this is still to be filled in. {expression}" if str(expression).startswith(f"{TODO}:") else str(error)
        return
    for token in tokens:
        if isinstance(token, str) and token not in names:
            yield _unknown_name(token, names, spec)
        elif isinstance(token, str) and (options := _options(token, spec)):
            yield f"\"{token}\" is a choice, which can only be compared with an option, as in {token} == '{options[0]}'"
        elif isinstance(token, IsChosen):
            yield from _comparison_findings(token, names, spec)
        elif isinstance(token, Call) and (finding := call_finding(token, spec)):
            yield finding


def _options(name: str, spec: Spec) -> list[str] | None:
    return spec.parameters[name].options if name in spec.parameters else None


def _comparison_findings(test: IsChosen, names: Collection[str], spec: Spec) -> Iterator[str]:
    if options := _options(test.choice, spec):
        yield from option_findings(test.choice, options, test.option)
    elif test.choice in names:
        yield f'"{test.choice}" is compared with an option, but only a parameter with "options" can be, by its own name'
    else:
        yield _unknown_name(test.choice, names, spec)


def _unknown_name(name: str, names: Collection[str], spec: Spec) -> str:
    if name in spec.tables:
        return f'"{name}" is a table; call it, as in "{name}(x)"'
    if name in spec.functions:
        return f'"{name}" is a function; call it, as in "{name}({", ".join(spec.functions[name].of)})"'
    if name in spec.curves:
        return f'"{name}" is a curve; read it with "hazard({name})" or "survival({name}, time)"'
    meant = nearest(name, sorted(names))
    return f'unknown name "{name}"; ' + (f'did you mean "{meant}"?' if meant else 'add it to "parameters"')


def call_finding(call: Call, spec: Spec) -> str | None:
    if call.name == SIZE and (call.states or not (SIZE in spec.tables or SIZE in spec.functions)):
        return continuous_rules.size_finding(call, spec)
    if call.curve is not None:
        return curve_rules.call_finding(call, spec)
    counts = _argument_counts(call.name, spec)
    if counts is None and call.name == REPRICE:
        return f'"{REPRICE}" needs the top-level key "prices", with an index table and a year'
    if counts is None and call.name in spec.curves:
        return _unknown_name(call.name, (), spec)
    if counts is None:
        own = [meant] if (meant := nearest(call.name, [*spec.tables, *spec.functions])) else []
        return unknown(
            "function or table", call.name, own or [*FUNCTIONS, CHOOSE, REPRICE, *spec.curve_calls], built_in=not own
        )
    least, most = counts
    if least <= call.count <= most:
        return None
    wanted = f"{least} or more" if most == math.inf else least if least == most else f"{least} or {most}"
    return f'"{call.name}" takes {wanted} {"argument" if most == 1 else "arguments"}, and is given {call.count}'


def _argument_counts(name: str, spec: Spec) -> tuple[int, float] | None:
    """Return the least and most arguments of what this name calls, or None if there is nothing to call."""
    if name in spec.tables:
        return (2, 2) if spec.tables[name].columns > 1 else (1, 1)
    if name in spec.functions:
        return len(spec.functions[name].of), len(spec.functions[name].of)
    if function := FUNCTIONS.get(name):
        return function.arity - len(function.defaults), math.inf if function.variadic else function.arity
    return (2, math.inf) if name == CHOOSE else (2, 2) if name == REPRICE and spec.prices else None


def _functions(spec: Spec) -> PathFindings:
    calls: dict[str, list[str]] = {}
    for name, function in spec.functions.items():
        yield from bad_name(("functions", name), name, RESERVED_FUNCTIONS)
        if name in spec.tables:
            yield ("functions", name), f'"{name}" is a table too; choose another name'
        for position, argument in enumerate(function.of):
            yield from bad_name(("functions", name, "of", position), argument, ())
        if len(set(function.of)) < len(function.of):
            yield ("functions", name, "of"), "an argument is listed twice"
        with suppress(ExpressionSyntaxError):
            calls[name] = [token.name for token in parse(function.value) if isinstance(token, Call)]
    try:
        TopologicalSorter(calls).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        yield ("functions", circle[0]), "circular functions: " + " → ".join(circle)


def _choices(spec: Spec) -> PathFindings:
    numbers = {*spec.attributes, *(chain.strata.name for chain in spec.chains.values() if chain.strata)}
    numbers |= {argument for function in spec.functions.values() for argument in function.of}
    drawn = {name for _, names, _ in walk.distributions(spec) for name in names}
    drawn |= {name for scenario in spec.scenarios.values() for name in scenario.distributions}
    for name, options in choices(spec).items():
        path, parameter = ("parameters", name), spec.parameters[name]
        if parameter.range or name in drawn:
            yield path, f'"{name}" is a choice, so it has no range or distribution'
        if name in numbers:
            yield path, f'"{name}" is a choice, so no attribute, strata or argument of a function can have its name'
        if not isinstance(parameter.value, str):
            yield (*path, "value"), "the value of a choice is one of its options, in quotes"
        # A spreadsheet compares text without regard to case, and the command line splits a list at commas.
        if len({option.casefold() for option in options}) < len(options):
            yield (*path, "options"), "two options are the same, or differ only in case"
        for position, option in enumerate(options):
            if not option or option != " ".join(option.split()) or set(option) & set("',"):
                yield (*path, "options", position), "an option is one or more words, with no comma or single quote"
