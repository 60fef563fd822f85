// Builds and updates the page. Text only ever becomes text nodes and attribute values, so markup
// in a name from a file stays text.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined | Function>} Attributes */

const HANDLERS = ["onclick", "onchange", "onkeydown", "onsubmit", "onfocus"];

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...(Child | Child[])} children
 */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children.flat());
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...(Child | Child[])} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return filled(element, attributes, children.flat());
}

/**
 * @param {string} label
 * @param {() => unknown} action
 * @param {Attributes} attributes
 */
export function button(label, action, attributes = {}) {
  return html("button", { type: "button", onclick: () => action(), ...attributes }, label);
}

/**
 * One that keeps the focus while it cannot be used, as a disabled button would not.
 * @param {boolean} isUsable
 * @param {string} label
 * @param {() => unknown} action
 * @param {Attributes} attributes
 */
export function buttonIf(isUsable, label, action, attributes = {}) {
  const disabled = { "aria-disabled": isUsable ? null : "true" };
  return button(label, () => isUsable && action(), { ...disabled, ...attributes });
}

/**
 * @param {[value: string, label: string][]} choices
 * @param {string} chosen
 * @param {(value: string) => unknown} choose
 * @param {Attributes} attributes
 */
export function select(choices, chosen, choose, attributes = {}) {
  return html(
    "select",
    { onchange: withValue(choose), ...attributes },
    choices.map(([value, label]) => html("option", { value, selected: value === chosen }, label)),
  );
}

/**
 * @param {string} label
 * @param {boolean} checked
 * @param {(isChecked: boolean) => unknown} change
 */
export function checkbox(label, checked, change) {
  const onchange = (/** @type {Event} */ event) => change(inputOf(event).checked);
  const box = html("input", { type: "checkbox", checked, onchange });
  return html("label", { class: "check" }, box, label);
}

/**
 * @param {string} label
 * @param {Node} control
 */
export function field(label, control) {
  return html("label", { class: "field" }, html("span", {}, label), control);
}

/** @param {(value: string) => unknown} action */
export function withValue(action) {
  return (/** @type {Event} */ event) => action(inputOf(event).value);
}

/** @param {Event} event */
export function inputOf(event) {
  return /** @type {HTMLInputElement} */ (event.currentTarget);
}

/**
 * Makes the parent's children look like these. Elements that are there already are kept, so that
 * an answer which arrives meanwhile costs no click, focus, scrolling or half-typed number.
 * @param {Element} parent
 * @param {...(Child | Child[])} children
 */
export function update(parent, ...children) {
  const wanted = nodesOf(children.flat());
  const keys = new Set(wanted.map(keyOf));
  for (const old of [...parent.childNodes]) {
    if (keyOf(old) && !keys.has(keyOf(old))) old.remove();
  }
  wanted.forEach((node, place) => {
    const old = parent.childNodes[place];
    if (!old) {
      parent.append(node);
    } else if (old.nodeName === node.nodeName && keyOf(old) === keyOf(node)) {
      makeAlike(old, node);
    } else if (keyOf(node) || keyOf(old)) {
      old.before(node);
    } else {
      old.replaceWith(node);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/**
 * @param {Node} old
 * @param {Node} node
 */
function makeAlike(old, node) {
  if (!(old instanceof Element && node instanceof Element)) {
    if (old.nodeValue !== node.nodeValue) old.nodeValue = node.nodeValue;
    return;
  }
  if (old instanceof HTMLInputElement && node instanceof HTMLInputElement) {
    old.checked = node.checked;
    if (old.defaultValue !== node.defaultValue) old.value = node.value;
  }
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const name of HANDLERS) Reflect.set(old, name, Reflect.get(node, name));
  const chosen = node instanceof HTMLSelectElement ? node.value : null;
  update(old, [...node.childNodes]);
  if (old instanceof HTMLSelectElement && chosen !== null) old.value = chosen;
}

/**
 * An element that comes and goes has a `data-key`, so that those after it are not mistaken for it.
 * @param {Node} node
 */
function keyOf(node) {
  return node instanceof Element ? node.getAttribute("data-key") : null;
}

/** @param {Child[]} children */
function nodesOf(children) {
  return children.flatMap((child) => {
    if (!child) return [];
    return [typeof child === "string" ? document.createTextNode(child) : child];
  });
}

/**
 * @template {Element} Kind
 * @param {Kind} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) {
      Reflect.set(element, name, value);
    } else if (value !== false && value !== null && value !== undefined) {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  element.append(...nodesOf(children));
  return element;
}
