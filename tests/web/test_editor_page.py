"""The editor's page, in Chromium."""

import json
import re
from contextlib import ExitStack, contextmanager

import pytest

import markov_cea as mc
from markov_cea.web.editor.draft import Draft
from markov_cea.web.server import editing
from tests.small_models import chain, tree
from tests.tools import browser  # noqa: F401
from tests.web.test_explorer import MARKUP, save, treat_or_wait

# As docs/tutorial.md prints them.
TUTORIAL = {
    "Wait": ("$27,281", "12.74"),
    "Diet": ("$38,499", "13.16"),
    "Drug": ("$41,646", "14.04"),
    "Supplement": ("$48,361", "13.01"),
    "Surgery": ("$80,482", "15.46"),
}


def expect(locator):
    from playwright.sync_api import expect

    expect.set_options(timeout=20_000)
    return expect(locator)


class Editor:
    """The page as a user knows it: by roles and names."""

    def __init__(self, page, file):
        self.page, self.file, self.top = page, file, page.get_by_role("region", name="Editor")

    def item(self, name):
        return self.page.get_by_role("treeitem", name=name, exact=True).first

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True).first

    def field(self, *names):
        """Find a field by the names of its groups, and then its own."""
        within = self.top
        for name in names[:-1]:
            within = within.get_by_role("group", name=name, exact=True)
        return within.get_by_label(names[-1], exact=True).and_(self.page.locator("input, select")).first

    def press(self, keys):
        for key in keys.split():
            self.page.keyboard.press(key)

    def saved(self):
        self.press("Control+s")
        expect(self.top.get_by_text(f"{self.file.name}: saved")).to_be_visible()
        return json.loads(self.file.read_text(encoding="utf-8"))

    @contextmanager
    def slow(self, topic):
        """Hold the next request on a topic, for so long that the page's regular poll queues up behind it."""
        held = []
        self.page.route(f"**/api/editor/{topic}", lambda route: held.append(route), times=1)
        self.page.wait_for_event("response", lambda response: response.url.endswith("/editor/draft"))
        yield
        self.page.wait_for_timeout(1000)
        while not held:
            self.page.wait_for_timeout(100)
        held[0].continue_()


@pytest.fixture
def editor(browser, tmp_path):  # noqa: F811
    """Opens a model, a bundled tree's copy, or a new file. The page may raise no error, and load nothing from afar."""
    troubles, file = [], tmp_path / "model.json"
    with ExitStack() as stack:

        def open_on(model=None):
            if model:
                mc.new(file, model) if isinstance(model, str) else save(file, model)
            url = stack.enter_context(editing(Draft.of(file)))
            page = stack.enter_context(browser.new_context(viewport={"width": 1366, "height": 860})).new_page()
            page.on("pageerror", troubles.append)
            page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
            page.on("request", lambda each: url.partition("/?")[0] in each.url or troubles.append(each.url))
            page.set_default_timeout(20_000)
            page.goto(url)
            expect(page.get_by_role("treeitem").first).to_be_focused()
            return Editor(page, file)

        yield open_on
        assert troubles == []


class Mouse:
    def __init__(self, editor):
        self.editor, self.keyboard = editor, editor.page.keyboard

    def select(self, name):
        self.editor.item(name).click(position={"x": 20, "y": 10})

    def push(self, name):
        self.editor.button(name).click()

    def add(self, what, name=""):
        self.push(what)
        self.keyboard.type(name)

    def rename(self, old, new):
        self.editor.item(old).dblclick(position={"x": 20, "y": 10})
        self.keyboard.type(f"{new}\n")

    def choose(self, label, option):
        self.editor.field(label).focus()
        self.editor.field(label).select_option(label=option)

    def fill(self, *names):
        self.editor.field(*names[:-1]).click()
        self.keyboard.press("Control+a")
        self.keyboard.type(names[-1])
        self.keyboard.press("Enter")


class Keyboard(Mouse):
    def reach(self, locator, key="Tab"):
        """Go to an element with Tab, in whichever direction it lies."""
        where = "e => e === document.activeElement ? 0 : document.activeElement.compareDocumentPosition(e) & 4 ? 1 : -1"
        for _ in range(80):
            if not (direction := locator.evaluate(where)):
                return
            self.keyboard.press(key if direction > 0 else "ArrowUp" if key == "ArrowDown" else "Shift+Tab")
        pytest.fail(f"the keyboard cannot reach {locator}")

    def select(self, name):
        self.editor.press("Escape")
        self.reach(self.editor.item(name), "ArrowDown")

    def push(self, name):
        self.reach(self.editor.button(name))
        self.editor.press("Enter")

    def add(self, what, name=""):
        self.editor.press("Escape " + ("Shift+Enter" if what == "Add beside" else "Insert"))
        self.keyboard.type(f"{name}\n")

    def rename(self, old, new):
        self.select(old)
        self.editor.press("F2")
        self.keyboard.type(f"{new}\n")

    def choose(self, label, option):
        self.reach(field := self.editor.field(label))
        steps = field.evaluate("(e, text) => [...e.options].findIndex(o => o.text === text) - e.selectedIndex", option)
        self.editor.press(("ArrowDown " * steps + "ArrowUp " * -steps + "Enter") if steps else "")

    def fill(self, *names):
        self.reach(self.editor.field(*names[:-1]))
        self.editor.press("Control+a")
        self.keyboard.type(f"{names[-1]}\n")


def build_the_tutorials_model(user):
    user.push("Outcomes")
    user.fill("cost", "Discount", "0.03")
    user.fill("qaly", "Discount", "0.03")
    user.push("Settings")
    user.fill("Currency", "$")
    user.fill("Analysis", "Willingness to pay", "50000")
    user.push("Parameters")
    for name, value in {"r_ill": "0.08", "r_death": "0.01", "c_care": "0"}.items():
        user.fill("Add a parameter", name)
        user.fill(f"Value of {name}", value)
    user.push("Tree")
    user.add("Add branch", "Wait")
    user.choose("Kind", "Markov")
    user.fill("Cycle", "month")
    user.fill("Years", "30")
    user.add("Add state", "Ill")
    user.add("Add beside", "Dead")
    user.rename("State 1", "Well")
    states = {
        "Well": ("1", "c_care", {"Ill": "r_ill", "Dead": "r_death"}),
        "Ill": ("0.7", "4000", {"Dead": "5 * r_death"}),
    }
    for state, (qaly, cost, rates) in states.items():
        user.select(state)
        user.fill("Per year", "cost", cost)
        user.fill("Per year", "qaly", qaly)
        user.choose("Kind", "Competing rates")
        user.select("Branch 1")
        for position, (target, rate) in enumerate(rates.items()):
            user.add("Add beside") if position else None
            user.fill("Rate", rate)
            user.choose("Go to", target)
    user.select("Ill")
    user.fill("On entry", "cost", "1500")
    for name, ratio, cost in [
        ("Drug", 0.6, "2000"),
        ("Diet", 0.85, "1500"),
        ("Supplement", 0.9, "2600"),
        ("Surgery", 0.25, ""),
    ]:
        user.select("Start")
        user.add("Add branch", name)
        user.choose("Kind", "Markov" if cost else "Chance")
        for parameter, value in {"r_ill": f"r_ill * {ratio}", **({"c_care": cost} if cost else {})}.items():
            user.fill("Add to Set here", parameter)
            user.fill("Set here", parameter, value)
    user.fill("Pay", "cost", "70000")
    user.select("Branch 1")
    for p, start in {"0.02": "Dead", "#": "Well"}.items():
        user.add("Add beside") if p == "#" else None
        user.fill("Probability", p)
        user.choose("Kind", "Markov")
        user.choose("Start in", start)


@pytest.mark.parametrize("user", [Mouse, pytest.param(Keyboard, marks=pytest.mark.slow)])
def test_the_tutorials_model_from_an_empty_tree(editor, user):
    editor = editor()
    build_the_tutorials_model(user(editor))
    for name, (cost, qalys) in TUTORIAL.items():
        expect(editor.page.locator("#ranking tr", has_text=re.compile(f"^{name}"))).to_contain_text(cost + qalys)
    expect(editor.page.get_by_alt_text("Frontier: Surgery is preferred")).to_be_visible()
    editor.saved()
    table = mc.load(editor.file).run().table
    assert {row.strategy: (f"${row.cost:,.0f}", f"{row.effect:.2f}") for row in table.itertuples()} == TUTORIAL


def test_an_edit_of_holland_changes_only_its_own_text(editor):
    editor = editor("holland-2011")
    before = editor.file.read_text(encoding="utf-8")
    editor.button("Parameters").click()
    Mouse(editor).fill("Value of adherence_1hp", "0.7")
    Mouse(editor).fill("Name of relative_risk", "rr")
    expect(editor.page.locator("#decision")).to_contain_text("3HP-SAT")
    expect(editor.top.get_by_role("img", name="95% from").first).to_be_visible()
    editor.saved()
    after = before.replace('"adherence_1hp": {"value": 0.95', '"adherence_1hp": {"value": 0.7')
    assert editor.file.read_text(encoding="utf-8") == after.replace("relative_risk", "rr")


def test_branches_are_moved_copied_shared_and_deleted(editor):
    sick = {"name": "Sick", "p": 0.25, "pay": {"cost": 8}}
    model = tree({"decision": [{"name": "A", "chance": [sick, {"name": "Well", "p": "#"}]}, {"name": "B"}]})
    editor, (a, b) = editor(model), model["tree"]["decision"]
    expect(editor.item("A")).to_contain_text("2 / 0")
    Mouse(editor).select("B")
    editor.press("Alt+ArrowUp")
    assert editor.saved()["tree"]["decision"] == [b, a]
    editor.item("Sick").drag_to(editor.item("B"))
    assert editor.saved()["tree"]["decision"] == [b | {"chance": [sick]}, a | {"chance": a["chance"][1:]}]
    editor.item("Well").drag_to(editor.item("B"), target_position={"x": 40, "y": 4})
    assert editor.saved()["tree"]["decision"] == [{"name": "Well"}, b | {"chance": [sick]}, {"name": "A"}]
    editor.press("Control+z Control+z Control+z")
    assert editor.saved() == model
    Mouse(editor).select("A")
    editor.press("Control+c Home Control+v")
    assert editor.saved()["tree"]["decision"] == [a, b, a | {"name": "A 2"}]
    editor.press("Delete")
    Mouse(editor).select("A")
    editor.button("Make subtree").click()
    editor.page.keyboard.type("course\n")
    expect(editor.item("course")).to_be_visible()
    Mouse(editor).rename("course", "illness")
    Mouse(editor).select("B")
    editor.field("Kind").select_option("use")
    editor.field("Subtree").select_option("illness")
    uses = {"decision": [{"name": name, "use": "illness"} for name in "AB"]}
    assert editor.saved() == model | {"tree": uses, "subtrees": {"illness": {"chance": a["chance"]}}}


def test_an_error_is_pinned_and_an_unknown_name_becomes_a_parameter(editor):
    editor = editor(treat_or_wait())
    Mouse(editor).select("Treat")
    editor.field("Pay", "cost").fill("")
    editor.page.keyboard.type("fee + pri")
    expect(editor.page.get_by_role("listbox").get_by_role("option").first).to_contain_text("Price of the drug")
    editor.press("ArrowDown Enter Enter")
    expect(editor.top.get_by_role("group", name="Pay")).to_contain_text('unknown name "fee"')
    expect(editor.item("Treat")).to_have_attribute("aria-invalid", "true")
    expect(editor.page.get_by_text("these results are old")).to_be_visible()
    expect(editor.page.locator("#ranking")).to_contain_text("1,000")
    editor.button("Settings").click()
    editor.button("tree.decision[1].pay.cost").click()
    expect(editor.field("Pay", "cost")).to_be_focused()
    editor.button("Make fee a parameter").click()
    editor.page.keyboard.type("234\n")
    expect(editor.top.get_by_role("group", name="Pay")).to_contain_text("= 1,234")
    expect(editor.page.locator("#ranking")).to_contain_text("1,234")


def test_unsaved_work_survives_a_reload_and_a_changed_file(editor):
    editor, dialogs = editor(treat_or_wait()), []
    Mouse(editor).rename("Wait", "Watch")
    editor.page.on("dialog", lambda dialog: (dialogs.append(dialog.type), dialog.accept()))
    expect(editor.page.locator("#ranking")).to_contain_text("Watch")
    editor.page.reload()
    expect(editor.item("Watch")).to_be_visible()
    save(editor.file, theirs := treat_or_wait("Cure"))
    editor.press("Control+s")
    editor.button("Load the file").click()
    expect(editor.item("Cure")).to_be_visible()
    assert (json.loads(editor.file.read_text()), dialogs) == (theirs, ["beforeunload"])
    save(editor.file, treat_or_wait("Heal"))
    expect(editor.item("Heal")).to_be_visible()


def test_grids_take_a_paste_and_the_matrix_follows(editor):
    states = {"A": {"matrix": "m", "per_cycle": {"cost": "t(cycle)"}}, "B": {}}
    editor = editor(chain(states, cycles=2, tables={"t": {"rows": [[0, 1], [2, 1], [3, 1]]}}) | {"matrices": {"m": {}}})
    paste = """(e, text) => { const clipboardData = new DataTransfer(); clipboardData.setData("text/plain", text);
        e.dispatchEvent(new ClipboardEvent("paste", {clipboardData, cancelable: true})) }"""
    for page, text, last in [
        ("Tables", "Age\tCost\r\n0\t10\r\n1\t20,5\r\n", "20.5"),
        ("Matrices", "\tA\tB\nA\t#\t0.25\n", "0.25"),
    ]:
        editor.button(page).click()
        editor.top.locator(".grid input").first.evaluate(paste, text)
        expect(editor.field("Rows: 2, Value 1" if page == "Tables" else "Rows: A, B")).to_have_value(last)
    editor.button("Tree").click()
    editor.press("ArrowRight")
    expect(editor.top.get_by_role("table", name="Transition matrix")).to_contain_text("A0.750.25")
    expect(editor.top.get_by_alt_text("The states of life")).to_be_visible()
    assert editor.saved()["tables"]["t"]["rows"] == [[0, 10], [1, 20.5]]
    assert mc.load(editor.file).run().table.cost[0] == 10 + 0.75 * 20.5


def test_names_stay_text_and_included_parts_are_only_shown(editor, tmp_path):
    save(tmp_path / "shared.json", {"format": 1, "parameters": {"fee": {"value": 5, "label": MARKUP}}})
    editor = editor(treat_or_wait(MARKUP, MARKUP, title=MARKUP, include=["shared.json"]))
    Mouse(editor).select(MARKUP)
    editor.press("ArrowRight")
    Mouse(editor).rename("Alive", "__proto__")
    Mouse(editor).rename("Dead", f"{MARKUP}!")
    expect(editor.top.get_by_role("table", name="Transition matrix")).to_contain_text(f"{MARKUP}!")
    editor.button("JSON").click()
    editor.button("Parameters").click()
    expect(editor.field("Label of fee")).to_be_disabled()
    expect(editor.top.locator("tr", has=editor.page.get_by_label("Name of fee"))).to_contain_text("from shared.json")
    assert list(editor.saved()["chains"]["life"]["states"]) == ["__proto__", f"{MARKUP}!"]
    assert editor.page.evaluate("[window.ran, document.querySelectorAll('img[src=x]').length]") == [None, 0]


def test_any_key_can_be_reached_through_the_schema(editor):
    editor, user = (page := editor(treat_or_wait())), Mouse(page)
    for name in ("Settings", "More…", "Published", "Add to Published"):
        user.push(name)
    editor.field("Form of Published 1").select_option("icer")
    for label, text in {"Label": "Main", "Value": "10000"}.items():
        user.fill("Published 1", label, text)
    editor.field("Published 1", "Strategy").select_option("Treat")
    user.push("More…")
    user.push("Within")
    editor.page.keyboard.type("1%\n")
    figure = {"kind": "icer", "label": "Main", "value": 10000, "strategy": "Treat", "within": "1%"}
    assert editor.saved()["published"] == [figure]


def test_typing_never_lands_on_another_node_or_joins_an_old_value(editor):
    editor = editor(treat_or_wait())
    Mouse(editor).select("Wait")
    editor.field("Pay", "cost").fill("222")
    theirs = treat_or_wait()
    del theirs["tree"]["decision"][0]
    save(editor.file, theirs)
    expect(editor.top.get_by_role("alert")).to_contain_text('"222" was not entered')
    editor.press("Enter")
    assert editor.saved() == theirs
    editor.button("Parameters").click()
    Mouse(editor).fill("Add a parameter", "years")
    editor.page.keyboard.type("5\n")
    assert editor.saved()["parameters"]["years"] == 5


def test_a_grid_keeps_all_its_rows_when_an_error_leads_to_it(editor):
    joint = {"type": "multivariate_normal", "parameters": ["a", "b"], "covariance": [[1, 0], [0, "typo"]]}
    editor = editor(tree({"pay": {"cost": "a + b"}}, parameters={"a": 1, "b": 2}, joint_distributions=[joint]))
    editor.button("joint_distributions[0].covariance[1][1]").click()
    expect(editor.field("Covariance: b, b")).to_be_focused()


def test_an_undo_on_its_way_is_not_called_saved(editor):
    editor = editor(treat_or_wait())
    Mouse(editor).rename("Wait", "Watch")
    editor.saved()
    with editor.slow("undo"):
        editor.press("Control+z")
        expect(editor.top.get_by_text("model.json: unsaved edits")).to_be_visible()
    assert editor.saved() == treat_or_wait()


def test_a_slow_rename_still_shows_its_renamed_uses(editor):
    editor = editor(treat_or_wait())
    editor.button("Parameters").click()
    with editor.slow("edit"):
        Mouse(editor).fill("Name of price", "fee")
    editor.button("Tree").click()
    Mouse(editor).select("Treat")
    expect(editor.field("Pay", "cost")).to_have_value("fee")


@pytest.mark.parametrize(
    ("keys", "notice"), [("Alt+ArrowDown", "that edit was not made"), ("Alt+ArrowDown Delete", "not made either")]
)
def test_edits_that_overtake_an_undo_are_refused_and_taken_off_the_page(editor, keys, notice):
    editor = editor(treat_or_wait())
    Mouse(editor).rename("Wait", "Watch")
    with editor.slow("undo"):
        editor.press(f"Control+z {keys} Control+s")
    expect(editor.top.get_by_role("alert")).to_contain_text(notice)
    expect(editor.page.get_by_role("treeitem").nth(1)).to_have_accessible_name("Wait")
    assert editor.saved() == treat_or_wait()


def test_the_selection_stays_with_its_node_when_the_model_changes_under_it(editor):
    a, b, c = ({"name": name} for name in "ABC")
    editor = editor(tree({"decision": [a, b, c]}))
    Mouse(editor).select("A")
    editor.press("Delete")
    with editor.slow("undo"):
        editor.press("Control+z")
        Mouse(editor).select("C")
    expect(editor.item("A")).to_be_visible()
    expect(editor.item("C")).to_be_focused()
    Mouse(editor).fill("Pay", "cost", "77")
    assert editor.saved()["tree"]["decision"] == [a, b, c | {"pay": {"cost": 77}}]
    save(editor.file, tree({"decision": [c, b]}))
    expect(editor.item("A")).to_be_hidden()
    expect(editor.item("C")).to_have_attribute("aria-selected", "true")


def test_a_search_stays_on_the_selected_branch(editor):
    editor = editor(treat_or_wait())
    Mouse(editor).select("Treat")
    editor.field("Search the tree").fill("risk")
    editor.press("Enter")
    expect(editor.top.get_by_role("table", name="Transition matrix")).to_contain_text("Alive0.90.1")
