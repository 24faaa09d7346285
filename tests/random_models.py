"""Small random models that use every key of format 1. None has a static mistake; some have faults.

Expressions are made by kind, so that most values are fit for their place. Whatever jumps (a comparison, `floor`, a step
table) is given whole numbers or a clock, so that a difference in the last digit cannot change the side it falls on.
"""

import json
import random
from itertools import count

from hypothesis import strategies as st

# A template's fields are kinds. `number` is left without brackets, to try the operators' precedence.
TEMPLATES = {
    "whole": [
        "({whole} + {whole})",
        "abs({whole} - {whole})",
        "(({whole} - 5) % 3)",
        "(-({whole} % -3))",
        "min({whole}, {whole})",
        "max({whole}, 1, {whole})",
        "floor({clock})",
        "ceil({whole} / 2)",
        "({test})",
        "if({test}, {whole}, {whole})",
    ],
    "test": [
        *(f"{{clock}} {sign} {{whole}}" for sign in ["<", "<=", ">", ">=", "==", "!="]),
        "{whole} > {clock}",
        "{whole} <= {clock}",
        "{clock} < {whole} * 0.3701",
        "{clock} + 1 >= {whole}",
        "{test} and {test}",
        "{test} or {test}",
        "not {test}",
        "{whole}",
        "wait > 0 and log(wait) > 0.5",
        "wait == 0 or 1 / wait < 0.4",
    ],
    "positive": [
        "({positive} + {whole})",
        "({positive} * {positive})",
        "exp(-{probability})",
        "sqrt({positive})",
        "log(2 + {clock})",
        "1.1^{clock}",
        "(0.1 + prob_to_rate({probability} / 2))",
        "(0.1 + prob_to_rate({probability} / 2, {positive}))",
        "if({test}, {positive}, {positive})",
    ],
    "probability": [
        "({probability} * {probability})",
        "(1 - {probability})",
        "(1 / (1 + {clock}))",
        "min({positive}, 1)",
        "({test})",
        "if({test}, {probability}, {probability})",
        "strict(min({clock}, 3))",
        "rate_to_prob(min({positive}, 3), 0.5)",
        "rescale_prob({probability} / 2, 2, min({positive}, 3))",
        "apply_hr({probability} / 2, min({positive}, 3))",
        "apply_or({probability}, {positive})",
        "steps({clock})",
        "steps({whole} - {clock})",
        "line({clock})",
        "line({number})",
        "listed({whole} - 1)",
        "life(40 + min({clock}, 30))",
    ],
    "number": [
        "{number} + {number}",
        "{number} - {number}",
        "{number} * {number}",
        "{number} / {positive} * {whole}",
        "-{probability}^2",
        "2^-{probability}**2",
        "{positive} - 2 * {whole} % 3",
        "100 * {probability}",
        "if({test}, {number}, {number})",
        "if(wait > 0, 7 / wait, {number})",
        "{clock}",
    ],
}
IN_CHAIN = {
    "probability": ["rate_to_prob(min({positive}, 3))", "rescale_prob({probability}, 2)"],
    "positive": ["cycle_length"],
}
RISKY = {
    "whole": ["floor(6 / abs({whole} - 3))"],
    "test": ["log({whole}) > 0.5", "sqrt(2 - {clock}) > 0.1"],
    "positive": ["(2.5 - {whole})", "min(1 / {whole}, 2)", "(1 + prob_to_rate({test}))"],
    "probability": ["(0.3 * {whole})", "strict({clock})", "listed({clock})", "apply_hr(0.4 * {whole}, 2)"],
    "number": ["log(0)", "1 / ({clock} - 2)", "(2 - {whole})^0.5", "5 % {whole}", "rate_to_prob(2 - {whole}, 1)"],
}

# A definition uses only itself and the names before it, so there are no circles. Only `set` defines `dose`.
ANYWHERE = {"dose": "positive", "wait": "whole", "risk": "probability", "β": "positive", "span": "whole"}
TIMED = {"age": "whole", "hazard": "positive", "p_move": "probability", "price": "number"}
NAMES = ANYWHERE | TIMED

OUTCOMES = {"cost": "cost", "qaly": "effect", "cases": "harm", "fees": "cost"}
CYCLES = {"year": 1, "quarter": 0.25, "month": 0.0833, "week": 0.0192, "day": 0.00274, 0.5: 0.5, 2: 2, 0.2: 0.2}
LIFE_TABLE = "qx,age,other\n0.05,40,9\n0.1,42,9\n0.4,45,9\n1,70,9\n"
DISTRIBUTIONS = [
    {"type": "beta", "alpha": 2, "beta": 8},
    {"type": "gamma", "shape": 2, "scale": 0.1},
    {"type": "lognormal", "meanlog": -2, "sdlog": 0.1},
    {"type": "normal", "mean": 0.2, "sd": 0.01},
    {"type": "uniform", "low": 0, "high": "1 / 2"},
]

seeds = st.integers(0, 2**32)


class Maker(random.Random):
    """Makes one model. `names` is name → kind for what may be used at a place; `timed` is true inside a chain."""

    def __init__(self, seed):
        super().__init__(seed)
        self.risk = self.choice([0, 0, 0.01, 0.05])
        self.outcomes = self.sample(list(OUTCOMES), self.randint(1, 4))
        self.states = ["Well", "Ill", "Very ill", "Dead"][: self.randint(2, 4)]
        self.serial = count(1)
        self.decisions_left = self.choice([0, 2, 3, 3])
        self.subtrees = {}

    def sometimes(self, p, **keys):
        """Each key with probability p."""
        return {key: value for key, value in keys.items() if self.random() < p}

    def literal(self, kind):
        if kind in ("whole", "test"):
            return self.randint(0, 4)
        if kind == "probability":
            return self.choice([0, 1]) if self.random() < 0.15 else self.randint(1, 99) / 100
        return self.randint(1, 200) / 100 if kind == "positive" else self.randint(-20, 100)

    def text(self, kind, names, timed, depth):
        if kind == "clock":
            clocks = ["cycle", "time", "state_cycle", "state_cycle", "state_time"]
            return self.choice(clocks) if timed else self.text("whole", names, timed, 0)
        if self.random() < self.risk:
            template = self.choice(RISKY[kind])
        elif depth > 0 and self.random() < 0.75:
            template = self.choice(TEMPLATES[kind] + (IN_CHAIN.get(kind, []) * 2 if timed else []))
        else:
            fitting = [name for name in names if kind in (names[name], "number")]
            fitting += ["cycle", "state_cycle"] if timed and kind == "whole" and self.random() < 0.3 else []
            return self.choice(fitting) if fitting and self.random() < 0.6 else str(self.literal(kind))
        if "wait" in template and "wait" not in names:
            return str(self.literal(kind))
        first, *fields = template.split("{")
        parts = [field.split("}") for field in fields]
        return first + "".join(self.text(inner, names, timed, depth - 1) + after for inner, after in parts)

    def expression(self, kind, names, timed):
        return self.literal(kind) if self.random() < 0.2 else self.text(kind, names, timed, self.randint(0, 2))

    def definition(self, name, timed=False, again=True):
        """`again` says that there is a definition further out, which this one may use."""
        before = list(NAMES)[: list(NAMES).index(name)]
        names = {other: NAMES[other] for other in before}
        kind, timed = NAMES[name], timed or name in TIMED
        if again and self.random() < 0.4:
            sign = {"whole": "+", "number": "-"}.get(kind, "*")
            return f"{name} {sign} ({self.text(kind, names, timed, 0)})"
        return self.expression(kind, names, timed)

    def amounts(self, names, timed):
        return {outcome: self.expression("number", names, timed) for outcome in self.outcomes if self.random() < 0.6}

    def opening(self, names, timed):
        """The keys that any node may have, and the names that may be used in it."""
        node = self.sometimes(0.1, name=f"Node {next(self.serial)}", note="A note")
        if self.random() < 0.35:
            node["set"] = {name: self.definition(name, timed) for name in self.sample(list(NAMES), self.randint(1, 3))}
            node["set"] |= self.sometimes(0.1, interest=0.5)
            if self.random() < 0.3:
                new = f"local_{next(self.serial)}"
                node["set"][new] = self.expression("number", names, timed)
                names = names | {new: "number"}
        return node, names

    def shares(self, n, names, timed):
        """n probabilities that sum to 1, unless a fault is wanted."""
        if self.random() < self.risk:
            return [self.expression("probability", names, timed) for _ in range(n)]
        if self.random() < 0.2:
            return self.choice({1: [[1]], 2: [[0.3, 0.7], [0, 1]], 3: [[0.7, 0.2, 0.1], ["1 / 3"] * 3]}[n])
        shares = [self.expression("probability", names, timed) for _ in range(n - 1)]
        shares = [f"({p}) / 2" for p in shares] if n == 3 else shares
        shares.insert(self.randrange(n), "#")
        return shares

    def node(self, names, timed, depth, kind=None):
        node, names = self.opening(names, timed)
        node |= self.sometimes(0.4, pay=self.amounts(names, timed))
        usable = [name for name in self.subtrees if name.startswith("move") == timed]
        kinds = ["to"] * 2 if timed else ["leaf", "markov", "markov"]
        kinds += ["use"] * 2 if usable else []
        if depth > 0:
            kinds += ["chance"] * 3 + (["rates"] * 2 if timed else ["decision"] * self.decisions_left)

        def child():
            return self.node(names, timed, depth - 1)

        match kind or self.choice(kinds):
            case "to":
                node["to"] = self.choice(self.states)
            case "use":
                node["use"] = self.choice(usable)
            case "chance":
                node["chance"] = [{"p": p} | child() for p in self.shares(self.choice([1, 2, 2, 2, 3]), names, timed)]
            case "rates":
                rates = [self.text(self.choice(["positive", "probability"]), names, timed, 1) for _ in range(3)]
                node["rates"] = [{"rate": f"min({rate}, 3)"} | child() for rate in rates[: self.randint(1, 3)]]
            case "decision":
                self.decisions_left -= 1
                node["decision"] = [child() | {"name": f"Option {next(self.serial)}"} for _ in range(2)]
            case "markov":
                start = dict(zip(self.sample(self.states, 2), self.shares(2, names, timed), strict=True))
                node |= {"markov": self.choice(["first", "second"]), "start": self.choice([start, self.states[0]])}
        return node

    def state(self):
        state = self.node(NAMES, True, 2, self.choice([None, "chance", "chance", "chance", "rates", "leaf"]))
        state.pop("pay", None)
        state |= self.sometimes(0.8, per_year=self.amounts(NAMES, True))
        state |= self.sometimes(0.4, per_cycle=self.amounts(NAMES, True), on_entry=self.amounts(NAMES, True))
        return state | self.sometimes(0.25, tunnel=self.randint(1, 4))

    def chain(self):
        cycle = self.choice([*CYCLES, "year", "year"])
        n = self.choice([self.randint(1, 9), "1 + span % 8", "min(2 + wait + span, 7)"])
        if self.random() < self.risk:
            n = "min(span, 9) / 2"
        horizon = self.choice([{"cycles": n}, {"years": f"({n} + {self.choice([-0.3, 0, 0.3])}) * {CYCLES[cycle]}"}])
        weight = self.choice([1, "cycle > 0", "if(cycle % 2 == 0, 2 / 3, 4 / 3)", "1 / (1 + cycle)", "cycle < wait"])
        correction = self.choice(["half", "start", "end", "simpson", "simpson", {"weight": weight}])
        return {
            "cycle": cycle,
            **horizon,
            **self.sometimes(0.85, correction=correction),
            **self.sometimes(0.4, events=self.choice(["start", "middle", "end"])),
            "states": {name: self.state() for name in self.states},
        }

    def table(self, indices, **keys):
        return {"rows": [[index, self.literal("probability")] for index in indices], **keys}

    def model(self):
        for name in ["move_1", "move_2", "part_1", "part_2"]:
            timed = name.startswith("move")
            self.subtrees[name] = self.node(NAMES if timed else ANYWHERE, timed, 1)
        tree = self.node(ANYWHERE, False, 3, self.choice(["chance", "decision" if self.decisions_left else "markov"]))
        tree["set"] = tree.get("set", {}) | {"dose": self.literal("positive")}
        top_level = [name for name in NAMES if name != "dose"]
        parameters = {name: self.definition(name, again=False) for name in self.sample(top_level, len(top_level))}
        about = {"label": "Label", "unit": "Unit", "source": "Source", "note": "Note", "range": [0, "2 * 0.5"]}
        parameters["interest"] = {
            "value": 0.03,
            **self.sometimes(0.5, distribution=self.choice(DISTRIBUTIONS), **about),
        }
        outcomes = {
            name: {"kind": OUTCOMES[name]}
            | self.sometimes(0.7, discount=self.choice([0.05, "interest", "2 * interest"]), label=name.title())
            for name in self.outcomes
        }
        analysis = {"wtp": 100} | {"cost" if OUTCOMES[name] == "cost" else "effect": name for name in self.outcomes}
        changes = {name: self.definition(name) for name in self.sample(top_level, 2)}
        changes |= self.sometimes(0.5, interest="interest * 2")
        return {
            "format": 1,
            "title": "Random",
            **self.sometimes(0.3, description="Text", currency="€", analysis=analysis, **{"$schema": "schema.json"}),
            "outcomes": outcomes,
            "parameters": parameters,
            "tables": {
                "steps": self.table([0, 0.51, 2, 3], outside="nearest"),
                "line": self.table([0.5, 1, 4], lookup="linear", outside="nearest"),
                "listed": self.table([0, 1, 2], lookup="exact", outside="nearest"),
                "strict": self.table([0, 2, 3], lookup=self.choice(["step", "linear"]), outside="error"),
                "life": {"file": "life.csv", "index": "age", "value": "qx"} | self.sometimes(0.5, lookup="linear"),
            },
            "subtrees": self.subtrees,
            "chains": {"first": self.chain(), "second": self.chain()},
            "tree": tree,
            "scenarios": {"other": {"set": changes, **self.sometimes(0.5, label="Other", note="Note")}},
        }


def model(seed):
    """A model with one scenario, `other`."""
    return Maker(seed).model()


def with_economics(seed):
    """The same model with delays, other ways to discount, a sum of outcomes, subgroups and a valuation."""
    document, maker = model(seed), Maker(seed)

    def delay(part):
        if isinstance(part, dict) and "markov" in part:
            part |= maker.sometimes(0.6, delay=maker.choice([0.25, 1, 2.6]))
        for inner in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
            delay(inner)

    delay([document["tree"], document["subtrees"]])
    outcomes, first = document["outcomes"], next(iter(document["outcomes"]))
    for outcome in outcomes.values():
        outcome["discounting"] = maker.choice(["compound", "continuous", "whole_years"])
        outcome |= maker.sometimes(0.4, discount="if(time < 2, 0.2, interest)")
    outcomes["in_all"] = {"kind": "count", "sum": {name: maker.choice([1, -0.5, 3]) for name in outcomes}}
    well = {"per_year": {first: 2}, "chance": [{"p": 0.3, "to": "Out"}, {"p": "#", "to": "In"}]}
    document["chains"]["side"] = {"cycle": "year", "cycles": 4, "states": {"In": well, "Out": {}}}
    document["valuations"] = {"one_more": {"outcome": first, "of": {"markov": "side", "start": "In"}}}
    document["tree"]["pay"] = document["tree"].get("pay", {}) | {first: "one_more"}
    shares = {"some": {"share": 0.3, "set": {"risk": 0.4, "wait": 2}}, "others": {"share": "#", "set": {}}}
    return document | maker.sometimes(0.6, subgroups=shares)


def draws(seed, n):
    """n sets of values for some top-level parameters. `span` moves horizons, and `wait` the clocks' thresholds."""
    maker = Maker(seed)
    names = ["span", "wait", *maker.sample(["risk", "β", "hazard", "price"], 2)]
    return [{name: maker.literal(NAMES[name]) for name in names} | {"interest": maker.random() / 9} for _ in range(n)]


def write(model, folder):
    """Put a model and its table file in a folder, and give the model's path."""
    (folder / "life.csv").write_text(LIFE_TABLE, encoding="utf-8")
    path = folder / "random.json"
    path.write_text(json.dumps(model, indent=1, ensure_ascii=False), encoding="utf-8")
    return path
