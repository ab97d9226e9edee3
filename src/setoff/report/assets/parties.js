// The table of parties. It is searched and sorted as columns, and only the rows in view become elements.
const PAGE_ROWS = 15;

function exactAmount(minor, scale) {
  const digits = (minor < 0n ? -minor : minor).toString().padStart(scale + 1, "0");
  const whole = BigInt(digits.slice(0, digits.length - scale)).toLocaleString("en-US");
  return (minor < 0n ? "-" : "") + whole + (scale ? `.${digits.slice(-scale)}` : "");
}

// Without case or accents, so that "muller" finds "Müller".
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function percentOf(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  return share > 0.999 && share < 1 ? ">99.9%" : `${(100 * share).toFixed(1)}%`;
}

function drawParties(place, { names, scale, ...texts }) {
  const [debts, claims, discharged] = [texts.debts, texts.claims, texts.debts_discharged].map((text) => text.split(" "));
  const amount = (column) => ({ key: (i) => Number(column[i]), text: (i) => exactAmount(BigInt(column[i]), scale) });
  const share = (i) => discharged[i] / debts[i] || 0;
  const columns = [
    { title: "Party", key: (i) => -i, text: (i) => names[i] },
    { title: "Owes", ...amount(debts) },
    { title: "Discharged", ...amount(discharged) },
    { title: "Of its debts", key: share, text: (i) => (debts[i] === "0" ? "" : percentOf(share(i))) },
    { title: "Is owed", ...amount(claims) },
    { title: "Net position", key: (i) => claims[i] - debts[i], text: (i) => exactAmount(BigInt(claims[i]) - BigInt(debts[i]), scale) },
  ];
  const search = html("input", { type: "search", placeholder: "Search the parties", "aria-label": "Search the parties" });
  const status = html("span", { role: "status" });
  const more = html("button", { type: "button", class: "more" }, "Show more");
  const body = html("tbody");
  const words = (column) => (column === columns[0] ? { class: "words" } : {});
  let order, found, searchable, sortedBy, direction, shown;

  function show(rows) {
    shown = Math.min(rows, found.length);
    const row = (i) => html("tr", {}, ...columns.map((column) => html("td", words(column), column.text(i))));
    body.replaceChildren(...found.slice(0, shown).map(row));
    status.textContent = found.length
      ? `Showing ${shown.toLocaleString("en-US")} of ${found.length.toLocaleString("en-US")}`
      : "No party matches";
    more.hidden = shown === found.length;
  }

  function filter() {
    const wanted = folded(search.value.trim());
    if (wanted) searchable ??= names.map(folded);
    found = wanted ? order.filter((i) => searchable[i].includes(wanted)) : order;
    show(PAGE_ROWS);
  }

  function sort(column) {
    direction = column === sortedBy ? -direction : 1;
    sortedBy = column;
    const keys = Float64Array.from(names, (_, i) => direction * column.key(i));
    order = names.map((_, i) => i).sort((a, b) => keys[b] - keys[a]);
    for (const other of columns) other.heading.removeAttribute("aria-sort");
    column.heading.setAttribute("aria-sort", direction > 0 === (column === columns[0]) ? "ascending" : "descending");
    filter();
  }

  for (const column of columns) {
    const button = html("button", { type: "button" }, column.title);
    button.addEventListener("click", () => sort(column));
    column.heading = html("th", words(column), button);
  }
  search.addEventListener("input", filter);
  more.addEventListener("click", () => show(shown + 100));
  const table = html("table", { class: "plain" }, html("thead", {}, html("tr", {}, ...columns.map((c) => c.heading))), body);
  place.append(html("div", { class: "search" }, search, status), html("div", { class: "table" }, table), more);
  sort(columns[2]);
}
