// Paths into the model's data, and edits of the page's own copy of it, which show before the server has answered.

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
export const keyOf = (path) => JSON.stringify(path);
export const startsWith = (path, start) => start.every((step, depth) => path[depth] === step);
export const keysOf = (value) => (isObject(value) ? Object.keys(value) : []);

export function find(data, path) {
  const step = (value, key) =>
    typeof value === "object" && value && Object.hasOwn(value, key) ? value[key] : undefined;
  return path.reduce(step, data);
}

// Returns what a path becomes when an item is added to a list (`by` 1) or leaves it (`by` -1).
export function shifted(path, item, by) {
  const depth = item.length - 1;
  const isMoved = startsWith(path, item.slice(0, -1)) && path[depth] >= item[depth] + (by < 0 ? 1 : 0);
  return isMoved ? path.with(depth, path[depth] + by) : path;
}

export function unusedName(stem, taken, first = `${stem}1`) {
  let name = first;
  for (let number = 2; taken.includes(name); number++) name = `${stem}${number}`;
  return name;
}

// A plain assignment would treat the name "__proto__" specially.
const assign = (holder, key, value) =>
  Object.defineProperty(holder, key, { value, writable: true, enumerable: true, configurable: true });

export function apply(data, { action, path, value, to, before, name }) {
  const [holder, key, old] = [find(data, path.slice(0, -1)), path.at(-1), find(data, path)];
  if (holder === undefined) apply(data, { action: "set", path: path.slice(0, -1), value: { [key]: value } });
  else if (action === "insert" && Array.isArray(holder)) holder.splice(key, 0, value);
  else if (action === "insert") insertKey(holder, key, value, before);
  else if (action === "set") assign(holder, key, value);
  else if (action === "wrap") assign(holder, key, { [name]: old });
  else if (action === "rename" && key === "name" && path.at(-3) === "decision") holder.name = name;
  else if (action === "rename") {
    if (Object.hasOwn(holder, name)) return; // The server will refuse it.
    insertKey(holder, name, old, key);
    delete holder[key];
  } else {
    if (Array.isArray(holder)) holder.splice(key, 1);
    else delete holder[key];
    if (action === "move") apply(data, { action: "insert", path: to, value: old, before });
  }
}

function insertKey(holder, key, value, before) {
  const entries = Object.entries(holder);
  const later = Object.hasOwn(holder, before) ? entries.slice(entries.findIndex(([name]) => name === before)) : [];
  for (const [name] of later) delete holder[name];
  for (const [name, each] of [[key, value], ...later]) assign(holder, name, each);
}
