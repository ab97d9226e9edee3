// Networks as SVG. Few parties stand on a ring; d3-force, which is deterministic, lays out the others.
const RING_UP_TO = 12;
const NAMES_UP_TO = 24;

// Each party is followed by the one it owes most, so that cycles tend to run round the ring.
function alongDebts(nodes, edges) {
  const heaviest = [...edges].sort((a, b) => b.before[0] - a.before[0]);
  const order = [];
  while (order.length < nodes.length) {
    const next = heaviest.find((edge) => edge.from === order.at(-1) && !order.includes(edge.to));
    order.push(next?.to ?? nodes.findIndex((_, i) => !order.includes(i)));
  }
  return order.map((i) => nodes[i]);
}

// With `room`, the names of the parties at the left and right stand beside them.
function onRing(nodes, width, height, radius, room) {
  nodes.forEach((node, i) => {
    const angle = (2 * Math.PI * i) / nodes.length - (nodes.length === 2 ? 0 : Math.PI / 2);
    node.x = width / 2 + radius * Math.cos(angle);
    node.y = height / 2 + radius * Math.sin(angle);
    node.side = room && Math.abs(Math.cos(angle)) > 0.6 ? Math.sign(Math.cos(angle)) : 0;
  });
}

function byForces(nodes, edges, width, height) {
  const links = edges.map((edge) => ({ source: edge.from, target: edge.to }));
  d3.forceSimulation(nodes)
    .force("link", d3.forceLink(links).distance(45 + (18 * edges.length) / nodes.length))
    .force("charge", d3.forceManyBody().strength(-260))
    .force("apart", d3.forceCollide(nodes.length > NAMES_UP_TO ? 20 : 45))
    .force("x", d3.forceX().strength(0.12))
    .force("y", d3.forceY().strength(0.12))
    .stop()
    .tick(300);
  for (const [side, size, margin] of [["x", width, 50], ["y", height, 34]]) {
    const places = nodes.map((node) => node[side]);
    const least = Math.min(...places);
    const span = Math.max(...places) - least || 1;
    for (const node of nodes) node[side] = margin + ((node[side] - least) / span) * (size - 2 * margin);
  }
}

// A slightly bent arrow, so that debts in both directions stay apart. It has its amount at `middle`.
function arrow(from, to, width, kind, tip) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const bend = { x: (from.x + to.x) / 2 + dy * 0.14, y: (from.y + to.y) / 2 - dx * 0.14 };
  const towards = (node, distance, aside = 0) => {
    const angle = Math.atan2(bend.y - node.y, bend.x - node.x);
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    return `${node.x + distance * cos - aside * sin},${node.y + distance * sin + aside * cos}`;
  };
  const [gap, head] = [to.radius + 2, 5 + 1.6 * width];
  const shaft = `M${towards(from, from.radius)} Q${bend.x},${bend.y} ${towards(to, gap + head)}`;
  const point = [towards(to, gap), towards(to, gap + head, head / 2.2), towards(to, gap + head, -head / 2.2)];
  const drawn = svg("g", { class: `arrow ${kind}` }, svg("title", {}, tip));
  drawn.append(svg("path", { d: shaft, "stroke-width": width }), svg("polygon", { points: point.join(" ") }));
  // Off the very middle, where the chords of a ring cross.
  const along = (side) => 0.36 * from[side] + 0.48 * bend[side] + 0.16 * to[side];
  return { drawn, middle: { x: along("x"), y: along("y") } };
}

// `edges` have `from` and `to` nodes, a `width`, a `kind` and a `text`.
function picture(label, width, height, nodes, edges, withAmounts) {
  const image = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  const texts = [];
  for (const { from, to, width: thickness, kind, text } of edges) {
    const { drawn, middle } = arrow(from, to, thickness, kind, `${from.name} owes ${to.name} ${text}`);
    image.append(drawn);
    if (withAmounts) texts.push(svg("text", { ...middle, dy: 3, class: "amount" }, text));
  }
  for (const { x, y, radius, role, name, side, label: short } of nodes) {
    image.append(svg("circle", { cx: x, cy: y, r: radius, class: role }, svg("title", {}, name)));
    const dy = role === "ccp" || side ? 4 : y < height / 2 - 1 ? -radius - 5 : radius + 13;
    const place = side ? { dx: side * (radius + 4), class: side > 0 ? "right" : "left" } : { class: role };
    if (short) texts.push(svg("text", { x, y, dy, ...place }, short));
  }
  image.append(...texts);
  return image;
}

// With many parties, the largest are named, as long as their names do not run into each other.
function chooseLabels(nodes) {
  const named = [];
  for (const node of [...nodes].sort((a, b) => b.volume - a.volume)) {
    const clashes = named.some((other) => Math.abs(other.x - node.x) < 90 && Math.abs(other.y - node.y) < 36);
    if (nodes.length > NAMES_UP_TO && (clashes || named.length === 10)) continue;
    node.label = shortened(node.name, node.side ? 16 : 20);
    named.push(node);
  }
}

function drawNetwork(place, { nodes, edges }) {
  const [width, height] = [520, nodes.length > RING_UP_TO ? 480 : 380];
  const crowded = nodes.length > NAMES_UP_TO || edges.length > 60;
  const dense = edges.length > nodes.length ** 2 / 4 && nodes.length <= NAMES_UP_TO;
  if (nodes.length <= RING_UP_TO || dense) onRing(alongDebts(nodes, edges), width, height, 152, true);
  else byForces(nodes, edges, width, height);
  for (const node of nodes) node.volume = 0;
  for (const edge of edges) for (const end of [edge.from, edge.to]) nodes[end].volume += edge.before[0];
  const busiest = Math.max(1, ...nodes.map((node) => node.volume));
  for (const node of nodes) node.radius = (crowded ? 3.5 : 6) + 6 * Math.sqrt(node.volume / busiest);
  chooseLabels(nodes);

  const largest = Math.max(1, ...edges.map((edge) => edge.before[0]));
  const panels = html("div", { class: edges.length > 100 ? "pair faint" : "pair" });
  for (const [when, title] of [["before", "Before"], ["after", "After"]]) {
    const owed = edges.filter((edge) => edge[when][0] > 0).map((edge) => ({
      from: nodes[edge.from],
      to: nodes[edge.to],
      width: 0.5 + (crowded ? 2.6 : 4.5) * Math.sqrt(edge[when][0] / largest),
      kind: when === "before" && edge.after[1] !== edge.before[1] ? "discharged" : "owed",
      text: edge[when][1],
    }));
    const image = picture(`The debts ${when} set-off`, width, height, nodes, owed, edges.length <= 14);
    panels.append(html("div", { class: "panel" }, html("h4", {}, title), image));
  }
  const keys = { discharged: "Discharged in whole or part", owed: "Stays owed" };
  if (nodes.some((node) => node.role !== "firm")) {
    Object.assign(keys, { provider: "Liquidity provider", bridge: "Bridge firm", firm: "Other firm" });
  }
  place.append(panels, key(keys));
}

function drawWaterfall(place, { stages }) {
  const [width, height] = [260, 240];
  const all = stages.flatMap((stage) => [...stage.netting, ...stage.setoff]);
  const names = [...new Set(all.flatMap(([debtor, creditor]) => [debtor, creditor]))].filter((name) => name !== null);
  const nodes = names.sort().map((name) => ({ name, label: shortened(name, names.length > 6 ? 9 : 13), role: "firm", radius: 5 }));
  onRing(nodes, width, height, 90);
  const ccp = { name: "The CCP", label: "CCP", role: "ccp", radius: 15, x: width / 2, y: height / 2 };
  const find = (name) => nodes.find((node) => node.name === name) ?? ccp;
  const largest = Math.max(...all.map((edge) => edge[2]));
  for (const [way, title] of [["netting", "Under netting"], ["setoff", "Under set-off"]]) {
    const panels = stages.map((stage) => {
      const edges = stage[way].map(([debtor, creditor, amount, text]) => (
        { from: find(debtor), to: find(creditor), width: 0.7 + 3 * Math.sqrt(amount / largest), kind: "owed", text }
      ));
      const shown = way === "netting" ? [...nodes, ccp] : nodes;
      const image = picture(`${title}, ${stage.title}`, width, height, shown, edges, nodes.length <= 5);
      return html("div", { class: "panel" }, html("h5", {}, stage.title), image);
    });
    place.append(html("p", { class: "way" }, title), html("div", { class: "stages" }, ...panels));
  }
}
