// The network of industries: circles on a ring, with areas by output, and arrows with widths by sales.
// All years of a run have the same scale.

const MOST_NAMED = 5; // more industries get letters, since their names would not fit round the ring
const MOST_ARROWS = 40;

function drawNetwork(network, place) {
  const count = network.nodes.length;
  if (!network.nodes.some((node) => node.values[place] > 0))
    return [html("p", {}, "Nothing is produced in this year.")];
  const isSmall = count <= MOST_NAMED;
  const [ring, radius, thickest] = isSmall ? [count === 3 ? 35 : 31, 13, 2.8] : [35, 9, 2.4];
  // Values from after a collapse set no scale, and must not flood the picture.
  const share = (value, largest) => clamp(value / (largest || value || 1), 0, 1.5);
  const radiusOf = (value) => radius * Math.sqrt(share(value, network.largestOutput));
  const nodes = network.nodes.map((node, n) => {
    const angle = (2 * Math.PI * n) / count - Math.PI / 2;
    const [value, outward] = [node.values[place], [Math.cos(angle), Math.sin(angle)]];
    const r = radiusOf(value);
    return { ...node, value, outward, r, centre: moved([50, count === 3 ? 57 : 50], outward, count > 1 ? ring : 0) };
  });
  const links = network.links.map((link) => ({ ...link, value: link.values[place] })).filter((link) => link.value > 0);
  // Among many industries, what each uses itself would dwarf the trade between them.
  const candidates = links.filter((link) => isSmall || link.source !== link.target);
  const drawn = candidates.sort((a, b) => b.value - a.value).slice(0, MOST_ARROWS);
  const largestSale = isSmall ? network.largestSale : network.largestTrade;

  const arrow = (link) => {
    const [from, to] = [nodes[link.source], nodes[link.target]];
    const width = Math.max(thickest * share(link.value, largestSale), 0.12);
    const shapes = from === to ? ownUse(from, width, radius) : delivery(from, to, width);
    const words = `${from.title} → ${to.title}: ${numberText(link.value)} ${network.unit}`;
    return svg("g", { class: "arrow", color: from.colour, "stroke-width": width }, ...shapes, svg("title", {}, words));
  };
  const circle = ({ centre: [cx, cy], r, colour, title }) =>
    svg("circle", { class: "industry", cx, cy, r, fill: colour }, svg("title", {}, title));
  const label = (node, n) =>
    isSmall
      ? html("span", { style: at(...node.centre) }, node.title)
      : html("span", { style: at(...moved(node.centre, node.outward, node.r + 4)) }, letter(n));
  const picture = svg("svg", { viewBox: "0 0 100 100" }, ...drawn.map(arrow), ...nodes.map(circle));
  const names = nodes.map((node, n) => [
    html(
      "span",
      {},
      html("span.swatch", { style: { background: node.colour } }),
      isSmall ? node.title : `${letter(n)}. ${node.title}`,
    ),
    numberText(node.value, 4),
  ]);
  const cut = links.length > drawn.length ? ` The ${drawn.length} largest of ${links.length} flows are drawn.` : "";
  const widest = drawn.length
    ? ` The widest is ${numberText(drawn[0].value)}, and ${isSmall ? "a loop is what an industry uses itself" : "what an industry uses itself is only in the table of flows"}.`
    : "";
  return [
    html("p.aside", {}, network.reading + cut + widest),
    html("div.network", {}, html("div.ring", {}, picture, ...nodes.map(label)), tableOf(["Industry", "Output"], names)),
    flowTable(links, nodes, network.unit),
  ];
}

const letter = (n) => String.fromCharCode(65 + n);
const moved = ([x, y], [dx, dy], length) => [x + dx * length, y + dy * length];

function direction([x, y], [toX, toY]) {
  const length = Math.hypot(toX - x, toY - y);
  return [(toX - x) / length, (toY - y) / length];
}

// A curved arrow. It bends to its left, so that the two directions between a pair of industries lie apart.
function delivery(from, to, width) {
  const [dx, dy] = direction(from.centre, to.centre);
  const span = Math.hypot(to.centre[0] - from.centre[0], to.centre[1] - from.centre[1]);
  const bend = moved(moved(from.centre, [dx, dy], span / 2), [dy, -dx], span * 0.14);
  const back = direction(to.centre, bend);
  const head = 1.3 + 1.3 * width;
  const tip = moved(to.centre, back, to.r + 0.5);
  const neck = moved(tip, back, head);
  const corners = [0.55, -0.55].map((side) => moved(neck, [back[1], -back[0]], side * head));
  const start = moved(from.centre, direction(from.centre, bend), from.r * 0.9);
  return [svg("path", { d: `M${start}Q${bend} ${neck}` }), svg("polygon", { points: [tip, ...corners].join(" ") })];
}

function ownUse(node, width, radius) {
  const r = 0.28 * radius + width / 2;
  const [cx, cy] = moved(node.centre, node.outward, node.r + 0.35 * r);
  return [svg("circle", { cx, cy, r })];
}
