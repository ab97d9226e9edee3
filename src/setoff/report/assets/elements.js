// What every figure is made with. Text only ever enters the page as a text node.
"use strict";

const COLOURS = {
  ours: "#0b7a75", other: "#8a94a3", netting: "#b45309", ink: "#1c2430", muted: "#5b6573", grid: "#e6e9ee",
  provider: "#c81e1e",
};

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function html(name, attributes = {}, ...children) {
  return filled(document.createElement(name), attributes, children);
}

function svg(name, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
}

// A legend, from each mark's class to its meaning.
function key(meanings) {
  const marks = Object.entries(meanings).map(([mark, text]) => html("span", { class: mark }, text));
  return html("p", { class: "key" }, ...marks);
}

function shortened(text, most) {
  const letters = [...text];
  return letters.length > most ? letters.slice(0, most - 1).join("") + "…" : text;
}
