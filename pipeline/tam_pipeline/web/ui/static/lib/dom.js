// Building and updating elements. Strings only ever become text nodes, so users' text stays text.

const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

/** Flattens children into nodes, and leaves out false, null and "". */
export function nodes(children) {
  return [children]
    .flat(Infinity)
    .filter((child) => child !== false && child != null && child !== "")
    .map((child) => (child instanceof Node ? child : new Text(child)));
}

/** Makes an element from "tag.class.class", an optional object of properties, and its children. */
export function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  if (children[0]?.constructor === Object) {
    const { data, ...properties } = children.shift();
    Object.assign(Object.assign(element, properties).dataset, data);
  }
  for (const child of nodes(children)) element.append(child);
  return element;
}

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...nodes(children));
  return element;
}

/**
 * Gives `parent` these children by changing those that it has, so that a refresh costs no click,
 * focus or selection, and a screen reader hears only what changed. `data-key` ties a row to its item.
 */
export function update(parent, ...children) {
  const kindOf = (node) => `${node.nodeName} ${node.dataset?.key}`;
  const spare = Map.groupBy(parent.childNodes, kindOf);
  const wanted = nodes(children).map((fresh) => {
    const kept = spare.get(kindOf(fresh))?.shift();
    return kept ? makeLike(kept, fresh) : fresh;
  });
  for (const unused of [...spare.values()].flat()) unused.remove();
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function makeLike(kept, fresh) {
  if (kept instanceof Text) {
    if (kept.data !== fresh.data) kept.data = fresh.data;
    return kept;
  }
  for (const name of new Set([...kept.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (value === kept.getAttribute(name)) continue;
    if (value === null) kept.removeAttribute(name);
    else if (name === "style")
      kept.style.cssText = value; // the policy forbids the attribute
    else kept.setAttribute(name, value);
  }
  kept.onclick = fresh.onclick;
  kept.onchange = fresh.onchange;
  update(kept, [...fresh.childNodes]);
  if ("choice" in kept.dataset) kept.value = kept.dataset.choice; // of a `menu`
  return kept;
}

/** Wraps a handler for an event that the page deals with in place of the browser. */
export const instead = (handle) => (event) => {
  event.preventDefault();
  handle(event);
};
