// Building the page. Strings only ever become text nodes, so nothing a user typed is markup.

export const $ = (selector) => document.querySelector(selector);

const present = (children) => children.flat(2).filter(Boolean);

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...present(children));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace the children unless they are the same, so that a screen reader hears only changes. */
export function fill(node, ...children) {
  const next = build(node.cloneNode(false), {}, children);
  if (!next.isEqualNode(node)) node.replaceChildren(...next.childNodes);
}

/** `kind` is good, warning, alert or pending. */
export const message = (kind, ...words) => html("p", { class: kind }, ...words);

export const sentence = (text) => text[0].toUpperCase() + text.slice(1).replace(/\.?$/, ".");

export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

export function complain(text) {
  const problem = $("#problem");
  fill(problem, text);
  problem.hidden = !text;
  if (text) problem.scrollIntoView({ block: "nearest" });
}

/** Its `returnValue` stays empty unless a button with a value closes it. */
export function openDialog(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
}

/** Run `action` on an event, and show its failure. */
export function on(selector, type, action) {
  $(selector).addEventListener(type, async (event) => {
    event.preventDefault();
    complain("");
    try {
      await action(event);
    } catch (error) {
      complain(error.message);
    }
  });
}
