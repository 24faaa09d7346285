// The editor describes its page afresh after each change, and `render` patches the real one to match. So the focus,
// half-typed text and a click in progress all survive. Users' text becomes only text nodes and attribute values.

const SVG_TAGS = new Set(["svg", "path"]);

// Describes an element. A `key` among its properties tells it from its siblings.
export function h(tag, properties, ...children) {
  return { tag, properties: properties ?? {}, children: children.flat(Infinity).filter(Boolean) };
}

export const classes = (names) =>
  Object.keys(names)
    .filter((name) => names[name])
    .join(" ");
export const button = (text, onclick, properties) =>
  h("button", { type: "button", key: text, onclick, ...properties }, text);

export function render(parent, children) {
  const old = new Map([...parent.childNodes].map((node) => [node.identity, node]));
  const counts = new Map();
  const nodes = children.map((child) => {
    const kind = `${child.tag} ${child.properties?.key}`;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    const identity = `${kind} ${counts.get(kind)}`;
    const node = old.get(identity) ?? Object.assign(create(child.tag), { identity, described: {} });
    old.delete(identity);
    patch(node, child);
    return node;
  });
  for (const node of old.values()) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function create(tag) {
  if (!tag) return document.createTextNode("");
  return SVG_TAGS.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
}

function patch(node, child) {
  if (!child.tag) {
    if (node.data !== child) node.data = child;
    return;
  }
  // A description that is used again has not changed.
  if (node.described === child.properties) return;
  render(node, child.children);
  const { described } = node;
  for (const name of Object.keys({ ...described, ...child.properties })) {
    const value = child.properties[name];
    if (name === "value" && "value" in node && child.tag !== "option") showValue(node, value);
    else if (name.startsWith("on") || name === "checked") node[name] = value;
    else if (name === "key" || value === described[name]) continue;
    else if (name === "style")
      node.style.cssText = value; // The page's security policy forbids the attribute.
    else if (value === undefined || value === null || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : value);
  }
  node.described = child.properties;
}

export const isBeingTyped = (node) => node.shown !== undefined && node.value !== node.shown;

function showValue(node, value) {
  if (node === document.activeElement && isBeingTyped(node)) return;
  if (node.value !== value) node.value = value;
  node.shown = node.value;
}
