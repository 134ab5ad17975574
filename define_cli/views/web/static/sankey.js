// Sankey diagrams of two or three tiers. Heights are in lines of text, and each node has room for its label, so the
// style sheet can make the lines taller where labels wrap.

const NODE_GAP = 0.15;

function drawSankey(diagram, place) {
  const links = diagram.links.map((link) => ({ ...link, value: link.values[place] })).filter((link) => link.value > 0);
  if (!links.length) return [html("p", {}, "Nothing flows in this year.")];
  const nodes = diagram.nodes.map((node, n) => {
    const [out, into] = ["source", "target"].map((end) => links.filter((link) => link[end] === n));
    const value = Math.max(...[out, into].map((side) => total(side.map((link) => link.value))));
    return { ...node, out, into, value };
  });
  const tiers = [0, 1, 2]
    .map((tier) => nodes.filter((node) => node.tier === tier && node.value))
    .filter((tier) => tier.length);
  const height = placeNodes(tiers, nodes);
  const percent = (lines) => (100 * lines) / height;

  const band = (link) => {
    const [from, to] = [nodes[link.source], nodes[link.target]];
    const [a, b, thick, middle] = [
      percent(link.out),
      percent(link.into),
      percent(Math.max(link.size, 0.04)),
      (from.x + to.x) / 2,
    ];
    const d = `M${from.x},${a}C${middle},${a} ${middle},${b} ${to.x},${b}v${thick}C${middle},${b + thick} ${middle},${a + thick} ${from.x},${a + thick}Z`;
    const words = `${from.title} → ${to.title}: ${numberText(link.value)} ${diagram.unit}`;
    return svg("path", { d, fill: link.colour, class: "flow" }, svg("title", {}, words));
  };
  const bar = (node) => {
    const side = node.x === 0 ? "first" : node.x === 100 ? "last" : "middle";
    const style = { ...at(node.x, percent(node.top)), height: `${percent(node.size)}%`, background: node.colour };
    return html(
      `div.node.${side}`,
      { style },
      html("span", { title: node.title }, `${node.title} `, html("b", {}, numberText(node.value))),
    );
  };
  const drawing = html(
    "div.sankey",
    { style: { "--lines": height } },
    html("div", {}, stretched(...links.map(band)), ...tiers.flat().map(bar)),
  );
  return [html("p.aside", {}, diagram.reading), drawing, flowTable(links, nodes, diagram.unit)];
}

// Gives each node `x`, `top` and `size`, and each link `size` and where it goes `out` and comes `into`. Returns the height.
function placeNodes(tiers, nodes) {
  const heaviest = Math.max(...tiers.map((tier) => total(tier.map((node) => node.value))));
  const scale = clamp(Math.max(...tiers.map((tier) => tier.length)) * 1.5, 7, 12) / heaviest;
  const room = (node) => Math.max(node.value * scale, 1) + NODE_GAP;
  const height = Math.max(...tiers.map((tier) => total(tier.map(room))));
  const stack = (tier, x) => {
    const spare = (height - total(tier.map(room))) / tier.length;
    let top = 0;
    for (const node of tier) {
      Object.assign(node, { x, size: node.value * scale, centre: top + (room(node) + spare) / 2 });
      node.top = node.centre - node.size / 2;
      top += room(node) + spare;
    }
  };
  const stackAll = () => tiers.forEach((tier, n) => stack(tier, (100 * n) / (tiers.length - 1)));
  stackAll();
  // Fewer bands cross when the middle nodes follow the mean height of their sources.
  const pull = (node) => total(node.into.map((link) => link.value * nodes[link.source].centre)) / node.value;
  if (tiers.length === 3) tiers[1].sort((a, b) => pull(a) - pull(b));
  stackAll();
  for (const node of tiers.flat()) {
    for (const [side, far] of [
      ["out", "target"],
      ["into", "source"],
    ]) {
      let top = node.top;
      for (const link of node[side].sort((a, b) => nodes[a[far]].centre - nodes[b[far]].centre)) {
        Object.assign(link, { [side]: top, size: link.value * scale });
        top += link.size;
      }
    }
  }
  return height;
}

function flowTable(links, nodes, unit) {
  const rows = links.map((link) => [nodes[link.source].title, nodes[link.target].title, numberText(link.value, 4)]);
  return html(
    "details.flows",
    {},
    html("summary", {}, "These flows as a table"),
    tableOf(["From", "To", unit || "Flow"], rows, 2),
  );
}
