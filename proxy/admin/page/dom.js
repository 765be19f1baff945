// Building the page. Strings only ever become text nodes, so users' text stays text.

export const byId = id => document.getElementById(id);

const present = children => children.flat(Infinity).filter(child => child || child === 0);

// make("p.quiet", "text", [more]). Children that are null, false or empty are left out.
export function make(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);

  element.classList.add(...classes);
  element.append(...present(children));
  return element;
}

// Touches nothing if nothing has changed, which keeps a selection and spares screen readers.
export function show(id, ...children) {
  const element = byId(id);
  const next = element.cloneNode();

  next.append(...present(children));
  if (!next.isEqualNode(element))
    element.replaceChildren(...next.childNodes);
}

// It repeats a figure that stands beside it, so it has no label.
export function meter(share) {
  const bar = make("div");

  bar.style.width = `${100 * Math.min(share, 1)}%`;
  return make("div.meter", bar);
}

// The first cell of each row is its heading.
export function table(headings, rows) {
  const heading = (scope, text) => Object.assign(make("th", text), {scope});

  return make("table",
    make("thead", make("tr", headings.map(text => heading("col", text)))),
    make("tbody", rows.map(([first, ...rest]) =>
      make("tr", heading("row", first), rest.map(cell => make("td", cell))))));
}

// Pairs of a term and its description. A pair without a description is left out.
export function facts(pairs) {
  return make("dl.facts",
    pairs.map(([term, text]) => text && [make("dt", term), make("dd", text)]));
}
