"""Takes people along a chain's tabulated paths, in machine code."""

from dataclasses import dataclass

import numpy as np

from markov_cea.engines.kernel.code import FLOAT, INTEGER, WORD, Code, Value
from markov_cea.engines.kernel.machine import compiled
from markov_cea.engines.microsim.random import STRIDE, Keys, mix_bits
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints

# This many people step through each cycle together: their steps do not wait for each other, and share its tables.
TOGETHER = 500


def follow_paths(keys: Keys, bounds: Ints, places: Ints, cuts: Floats, rewards: Floats, following: Ints) -> Floats:
    """Return totals by outcome and person.

    Each kind of person begins at one of `bounds`. People start at the first path of a slot, given by `places`, and take
    the first whose `cuts[kind, cycle, path]` lies above their random number. It pays `rewards[outcome, kind, cycle,
    path]`, and leads to the place `following[path]`. Nothing more happens at the place -1.
    """
    totals, lists = np.zeros((len(rewards), len(keys))), np.empty((4, TOGETHER), dtype=np.int64)
    (follow,) = compiled([_Follow(len(rewards))])
    follow(*map(np.ascontiguousarray, (keys, bounds, places, cuts, rewards, following)), totals, lists, *cuts.shape)
    return totals


@dataclass(frozen=True)
class _Follow:
    outcomes: int
    arity = 11

    def write(self, code: Code) -> None:
        keys, bounds, places, cuts, rewards, following, totals, lists, kinds, cycles, path_count = code.args
        # For those who are still moving: who they are, their keys, their places, and their random numbers.
        live, own_keys, paths, uniforms = (lists + WORD * TOGETHER * row for row in range(4))
        people = bounds[kinds]

        def listed(count: Value, person: Value, key: Value, place: Value) -> Value:
            live[count], own_keys[count], paths[count] = person, key, place
            return count + place.compared(">=", 0).converted("zext", INTEGER)

        with code.loop(0, kinds) as kind, code.loop(bounds[kind.index], bounds[kind.index + 1], step=TOGETHER) as first:
            stop, end = first.index + TOGETHER, bounds[kind.index + 1]
            with code.loop(first.index, stop.compared("<", end).choose(stop, end), [code.number(0)]) as each:
                each.values = [listed(each.values[0], each.index, keys[each.index], places[each.index])]
            with code.loop(0, cycles, each.values) as cycle:
                (count,), row = cycle.values, WORD * path_count * (cycles * kind.index + cycle.index)
                with code.loop(0, count) as each:
                    bits = mix_bits(own_keys[each.index] + cycle.index * int(STRIDE)) >> 11
                    uniforms[each.index] = bits.converted("sitofp", FLOAT) * 2.0**-53
                with code.loop(0, count) as each:
                    uniform = (uniforms + WORD * each.index).read(FLOAT)
                    paths[each.index] = _path_taken(code, cuts + row, paths[each.index], uniform)
                with code.loop(0, count, [code.number(0)]) as each:
                    person, path = live[each.index], paths[each.index]
                    for outcome in range(self.outcomes):
                        total = totals + WORD * (people * outcome + person)
                        paid = rewards + row + WORD * (kinds * cycles * path_count * outcome + path)
                        total.write(total.read(FLOAT) + paid.read(FLOAT))
                    each.values = [listed(each.values[0], person, own_keys[each.index], following[path])]
                cycle.values = each.values


def _path_taken(code: Code, ends: Value, path: Value, uniform: Value) -> Value:
    def is_past(path: Value) -> Value:
        return uniform.compared(">=", (ends + WORD * path).read(FLOAT))

    # The first steps take no jump that the processor could guess wrong.
    for _ in range(3):
        path += is_past(path).converted("zext", INTEGER)
    with code.loop(path, is_past) as search:
        pass
    return search.index
