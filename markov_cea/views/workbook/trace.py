"""One cohort's sheet: a row for each cycle boundary, with the states first, then the outcomes, then the workings."""

from collections import defaultdict
from dataclasses import dataclass
from functools import reduce

from markov_cea.expressions.terms import Term
from markov_cea.plan.structure import Cohort, Plan, State, Timing
from markov_cea.views.workbook.book import FIRST_ROW, Formula, Grid, Sheet, beside
from markov_cea.views.workbook.discounting import Discounting
from markov_cea.views.workbook.formulas import Formulas
from markov_cea.views.workbook.room import Room
from markov_cea.views.workbook.stays import Stays

_WORDS = {"per_year": "per year", "per_cycle": "per cycle", "event": "from events"}
_SIMPSON = "IF({1}=1,0.5,IF(AND(MOD({1},2)=1,{0}>={1}-3),0.5+({0}-{1}+2)/8,(1+MOD({0},2))/3))"
_NOTE = (
    "Row by row: the cohort at the start of a cycle, and what that cycle adds. [n] marks a state_cycle. "
    "An error in the workings counts only if somebody meets it."
)


@dataclass(frozen=True)
class Shared:
    """What all traces write to, and read from."""

    plan: Plan
    formulas: Formulas
    room: Room
    stays: Stays
    discounting: Discounting
    limits: Sheet


@dataclass(frozen=True)
class _Laid:
    """A state with what each member sends in a cycle, and its columns. Without a tunnel, its one slot is `everyone`."""

    name: str
    sends: dict[tuple[Timing, str], Term]
    everyone: int
    slots: list[int]


class Trace:
    """`totals` has the cell of each paid outcome's total, which is an error if any check of this cohort fails."""

    def __init__(self, shared: Shared, cohort: Cohort, number: int, cycles: int) -> None:
        self._shared, self._cohort = shared, cohort
        self._formulas = formulas = shared.formulas
        self._terms = terms = formulas.terms
        title = f"{cohort.chain}, first used for {formulas.place}"
        self.sheet = formulas.book.sheet(f"Trace{number}_{cohort.chain}", title, _NOTE)
        self._grid = grid = Grid(formulas.book, self.sheet, "Cycle", cycles + 1)
        self._cycle, self._time = terms.make("cycle"), formulas.plain(cohort.time)
        formulas.settle(self._time, beside(grid.add("Years", formulas.text(self._time, grid, "Years"))), grid)
        needed = terms.label(formulas.plain(cohort.cycles), f"cycles {number}")
        self._limit("cycles", needed, cycles)
        horizon = terms.excel(f"IF({{0}}>{cycles},NA(),{{0}})", needed)
        self._horizon = terms.label(horizon, f"horizon {number}")

        everyone = [grid.reserve(state.name) for state in cohort.states]
        whole = grid.add("All states", f"SUM({beside(everyone[0])}:{beside(everyone[-1])})")
        outcomes = {outcome: grid.reserve(f"{outcome}, discounted") for outcome in shared.plan.discounts}
        self._states = [self._lay_out(*each) for each in zip(cohort.states, everyone, strict=True)]
        self._fill_states()
        for outcome, column in outcomes.items():
            grid.fill(column, formulas.text(self._added(outcome), grid, outcome))

        last_row, last_column = FIRST_ROW + cycles, max(outcomes.values(), default=whole)
        checked = [terms.excel(f"SUM({self.sheet.address(FIRST_ROW, whole, (last_row, last_column))})")]
        checked += [formulas.plain(cohort.delay), *filter(None, map(self._overflow, self._states))]
        checked += filter(None, map(shared.discounting.first_rate, shared.plan.discounts.values()))
        sound = terms.label(
            terms.excel("IF(ISERROR({0}),0,1)", terms.total([*dict.fromkeys(checked)])), f"trace {number} is sound"
        )
        self.sheet.put(FIRST_ROW - 2, 1, "Total", "bold")
        self.totals = {}
        for outcome, column in outcomes.items():
            total = terms.excel(f"IF({{0}},SUM({grid.span(column).partition('!')[2]}),NA())", sound)
            self.sheet.put(FIRST_ROW - 2, column, formulas.content(total, f"Checks of trace {number}"), "bold")
            self.totals[outcome] = self.sheet.address(FIRST_ROW - 2, column)

    def _lay_out(self, state: State, everyone: int) -> _Laid:
        terms, ways = self._terms, defaultdict(list)
        for flow in state.flows:
            factors = [self._formulas.plain(factor) for factor in reversed(flow.factors)] or [terms.number(1)]
            ways[flow.timing, flow.to].append(reduce(lambda value, share: terms.share_of(share, value), factors))
        sends = {key: terms.total(each) for key, each in ways.items()}
        stay = sends.get(("move", state.name), terms.number(0))
        length = self._shared.room.slots(list(sends.values()), stay, self._grid.length)
        for (timing, to), term in sends.items():
            label = f"{state.name} → {to}" if timing == "move" else f"{state.name}: {to} {_WORDS[timing]}"
            sends[timing, to] = terms.label(term, label)
        if length == 1:
            return _Laid(state.name, sends, everyone, [everyone])
        slots = [self._grid.reserve(f"{state.name} [{slot}{'+' * (slot == length - 1)}]") for slot in range(length)]
        self._grid.fill(everyone, f"SUM({beside(slots[0])}:{beside(slots[-1])})")
        return _Laid(state.name, sends, everyone, slots)

    def _each(self, state: _Laid, term: Term, slot: int) -> Term:
        return self._shared.stays.in_slot(term, slot, state.name)

    def _from_slot(self, state: _Laid, term: Term, slot: int) -> Term:
        return self._terms.share_of(self._terms.cell(beside(state.slots[slot])), self._each(state, term, slot))

    def _from_state(self, state: _Laid, term: Term, *, closing: bool = False) -> list[Term]:
        """What the state's members send together, counted as the cycle opens or as it closes."""
        terms, row = self._terms, "n" if closing else ""
        if not term.by_state_cycle:
            return [terms.share_of(terms.cell(beside(state.everyone) + row), term)]
        found = []
        for slot, column in enumerate(state.slots):
            each = self._each(state, term, slot)
            if closing and slot:
                # For those who started in the state, `state_cycle` is capped at the cycle.
                each = terms.excel(
                    f"IF({{0}}<{slot},{{1}},{{2}})", self._cycle, self._each(state, term, slot - 1), each
                )
            found.append(terms.share_of(terms.cell(beside(column) + row), each))
        return found

    def _fill_states(self) -> None:
        terms, formulas = self._terms, self._formulas
        arrivals: dict[int, list[Term]] = defaultdict(list)
        entrances = {state.name: state.slots[0] for state in self._states}
        for state in self._states:
            for (timing, to), term in state.sends.items():
                if timing == "move" and to != state.name:
                    arrivals[entrances[to]] += self._from_state(state, term)
                elif timing == "move":
                    for slot, column in enumerate([*state.slots[1:], state.slots[-1]]):
                        arrivals[column].append(self._from_slot(state, term, slot))
        # Staying is often what the moves out leave, so those come first, and give the steps their labels.
        for state in self._states:
            for (timing, to), term in state.sends.items():
                if timing == "move" and to != state.name and not term.by_state_cycle:
                    formulas.text(term, self._grid, state.name)
        start = {entrances[name]: formulas.plain(share) for name, share in self._cohort.start}
        horizon = formulas.reference(self._horizon, None, "")
        for state in self._states:
            for column in state.slots:
                label = f"Into {self.sheet.rows[FIRST_ROW - 1][column][0]}"
                before = formulas.text(terms.total(arrivals[column]), self._grid, label).replace("@", "@p")
                first = formulas.content(start.get(column, terms.number(0)), f"Start in {state.name}")
                self._grid.fill(column, f"IF($A@>{horizon},0,{before})", first)

    def _amount(self, outcome: str, timing: Timing, *, closing: bool = False) -> Term | None:
        """The whole cohort's amount, undiscounted."""
        paying = [state for state in self._states if (timing, outcome) in state.sends]
        parts = [part for s in paying for part in self._from_state(s, s.sends[timing, outcome], closing=closing)]
        label = f"{outcome} {_WORDS[timing]}{' at the close' * closing}"
        return self._terms.label(self._terms.total(parts), label) if parts else None

    def _discounted(self, amount: Term, outcome: str, passed: float) -> Term:
        """As due when this part of the cycle has passed."""
        terms, cohort = self._terms, self._cohort
        years = terms.total(
            [self._time, terms.number(passed * cohort.cycle_length), self._formulas.plain(cohort.delay)]
        )
        factor = self._shared.discounting.factor(outcome, self._shared.plan.discounts[outcome], years)
        when = {0: "start", 0.5: "middle", 1: "close"}[passed]
        return amount if factor.op == "number" else terms.make("*", amount, terms.label(factor, f"Discount, {when}"))

    def _added(self, outcome: str) -> Term:
        """What a cycle adds to the outcome."""
        terms, cohort = self._terms, self._cohort
        length, parts, weighted = terms.number(cohort.cycle_length), [], []
        if isinstance(cohort.correction, Term):
            if amount := self._amount(outcome, "per_year"):
                weight = terms.label(self._formulas.plain(cohort.correction), "Weight")
                counted = terms.share_of(weight, terms.share_of(length, self._discounted(amount, outcome, 0)))
                weighted = [terms.excel("IF({0}>{1},0,{2})", self._cycle, self._horizon, counted)]
        else:
            sides = [
                terms.share_of(share, self._discounted(amount, outcome, closing))
                for closing, share in self._counted().items()
                if (amount := self._amount(outcome, "per_year", closing=closing))
            ]
            parts += [terms.share_of(length, terms.total(sides))] if sides else []
        timings: dict[Timing, float] = {"per_cycle": 0, "event": cohort.events}
        for timing, passed in timings.items():
            if amount := self._amount(outcome, timing):
                parts.append(self._discounted(amount, outcome, passed))
        running = [terms.excel("IF({0}>={1},0,{2})", self._cycle, self._horizon, terms.total(parts))] if parts else []
        return terms.total([*weighted, *running])

    def _counted(self) -> dict[bool, Term]:
        """The share of a cycle that is counted at its start (False) and at its close (True)."""
        terms, correction = self._terms, self._cohort.correction
        if correction == "simpson":
            share = terms.label(terms.excel(_SIMPSON, self._cycle, self._horizon), "Share counted at the start")
            return {False: share, True: terms.label(terms.excel("1-{0}", share), "Share counted at the close")}
        if correction == "half":
            return dict.fromkeys((False, True), terms.number(0.5))
        return {correction == "end": terms.number(1)}

    def _overflow(self, state: _Laid) -> Term | None:
        """An error if somebody stays past the last slot while the state's values still change."""
        terms, values, length = self._terms, list(state.sends.values()), len(state.slots)
        stay = state.sends.get(("move", state.name))
        if stay is None or length == self._grid.length or not any(term.by_state_cycle for term in values):
            return None
        label = f"Staying past the last slot of {state.name}"
        staying = terms.excel(
            "IF({0}>={1},0,{2})", self._cycle, self._horizon, self._from_slot(state, stay, length - 1)
        )
        column = self._grid.add(label, self._formulas.text(staying, self._grid, label))
        last_change = self._shared.stays.last_change(values, self._grid.length, state.name)
        needed = terms.excel(f"IF(SUM({self._grid.span(column)})=0,{length},{{0}}+1)", last_change)
        needed = terms.label(needed, f"Slots for {state.name}")
        self._limit(f"tunnel slots of {state.name}", needed, length)
        return terms.excel(f"IF({{0}}>{length},NA(),0)", needed)

    def _limit(self, what: str, needed: Term, laid_out: int) -> None:
        verdict = Formula('IFERROR(IF(B@>C@,"Too few: export again","OK"),"Unknown")')
        self._shared.limits.add(f"{self.sheet.name}: {what}", self._formulas.content(needed, what), laid_out, verdict)
