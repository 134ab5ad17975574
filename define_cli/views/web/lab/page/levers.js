// The panel of levers.

const LONGEST_DELAY = 40; // years that the start's slider covers, unless the address asks for more
const GENERAL_HELP = "Move a lever, or click on a chart to see why. Levers act on top of the scenario.";

const positionText = (lever, position) =>
  lever.isYear ? `${position}` : formatted(position * lever.scale, { maximumSignificantDigits: 6 });

// How a lever meets what the scenario does to the same names: in a few words beside it, and in a sentence.
function overlapOf({ under, assumption, adds }) {
  if (!under) return undefined;
  const [mark, meeting] = assumption
    ? ["changed by scenario", "The lever sets the value before that."]
    : adds
      ? ["on top of scenario", "The lever comes on top of that."]
      : ["replaces scenario's", "Once moved, the lever replaces that."];
  return [mark, `Already in this scenario — ${under} ${meeting}`];
}

// Every help lies in the same place, and only one is visible, so the bar neither clips one nor changes its height.
function addHelp(...content) {
  const own = byId("help").appendChild(html("span", {}, ...content));
  return () => showHelp(own);
}

function showHelp(shown = byId("help").firstChild) {
  for (const help of byId("help").children) help.classList.toggle("shown", help === shown);
}

// A slider. `onMove` gets its position, or undefined when it is back at rest. Only one that was added has `onRemove`.
function leverRow(lever, position, onMove, onRemove) {
  const slider = html("input", { type: "range", name: lever.name, min: lever.low, max: lever.high, step: "any" });
  const shown = html("output");
  const unit = lever.unit && `${/^(%|×(?! \d))/.test(lever.unit) ? "" : " "}${lever.unit}`;
  const undo = html("button.undo", { type: "button", title: "Put back", ariaLabel: `Put back ${lever.label}` }, "↺");
  const label = html(
    "label",
    { htmlFor: (slider.id = `lever ${lever.name}`) },
    lever.label,
    !lever.own && html("code.name", {}, ` ${lever.name}`),
  );
  const [mark, overlap] = overlapOf(lever) ?? [];
  const help = [lever.description, lever.assumption && "The baseline keeps the model's own value.", overlap]
    .filter(Boolean)
    .join(" ");
  const remove =
    onRemove &&
    html("button.remove", { type: "button", ariaLabel: `Remove ${lever.label}`, onclick: onRemove }, "Remove");
  const track = html("div.track", {}, slider, mark && html("span.overlap", { title: overlap }, mark), remove);
  const row = html("div.lever", {}, label, undo, shown, track, html("p.aside", {}, help));
  const along = (value) => `${clamp((100 * (value - lever.low)) / (lever.high - lever.low || 1), 0, 100)}%`;
  let current;
  const show = (value) => {
    slider.value = current = value;
    // A resting position such as "100% recycled" would deny what the scenario does.
    if (mark && !lever.assumption && value === lever.rest) shown.replaceChildren("as in scenario");
    else shown.replaceChildren(html("b", {}, positionText(lever, value)), unit);
    slider.ariaValueText = shown.textContent;
    row.classList.toggle("moved", value !== lever.rest);
    row.style.setProperty("--from", along(Math.min(value, lever.rest)));
    row.style.setProperty("--to", along(Math.max(value, lever.rest)));
  };
  const move = (value) => {
    const changed = value !== current;
    show(value);
    if (changed) onMove(value === lever.rest ? undefined : value);
  };
  // The slider stops at round steps, and also at its resting position, which may lie between two.
  const onStep = (steps) => clamp(Number((steps * lever.step).toPrecision(12)), lever.low, lever.high);
  slider.oninput = () => {
    const [value, stop] = [slider.valueAsNumber, onStep(Math.round(slider.valueAsNumber / lever.step))];
    const end = [lever.low, lever.high].find((edge) => edge === value);
    move(end ?? (Math.abs(value - lever.rest) < Math.abs(value - stop) ? lever.rest : stop));
  };
  slider.onkeydown = (event) => {
    const steps = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10 }[event.key];
    if (!steps || event.altKey || event.metaKey) return;
    event.preventDefault();
    const next = onStep(
      (steps > 0 ? Math.floor(current / lever.step + 1e-6) : Math.ceil(current / lever.step - 1e-6)) + steps,
    );
    move((next - lever.rest) * (current - lever.rest) < 0 ? lever.rest : next);
  };
  undo.onclick = () => {
    move(lever.rest);
    slider.focus();
  };
  row.onpointerenter = slider.onfocus = undo.onfocus = addHelp(html("b", {}, `${lever.label}: `), help);
  show(position ?? lever.rest);
  return row;
}

// Builds the sliders of `levers` under their headings. They change `experiment`, and then call `onMove` with
// their name. `onRemove` gets the name of an added slider that is to go.
function drawLevers(levers, startYears, experiment, onMove, onRemove) {
  byId("help").replaceChildren();
  addHelp(GENERAL_HELP)();
  const groups = new Map();
  const put = (group, row) => groups.set(group, [...(groups.get(group) ?? []), row]);
  const start = {
    ...startYears,
    high: Math.min(startYears.high, Math.max(startYears.rest + LONGEST_DELAY, experiment.start ?? 0)),
    name: "year of start",
    label: "Year of start",
    description: "The levers act from this year. It can delay the scenario's own policies, but not bring them forward.",
    step: 1,
    unit: "",
    own: true,
    isYear: true,
  };
  put(
    "",
    leverRow(start, experiment.start, (year) => {
      experiment.start = year;
      onMove(start.name);
    }),
  );
  for (const lever of levers) {
    const moved = (position) => {
      if (position === undefined && lever.own) delete experiment.levers[lever.name];
      else experiment.levers[lever.name] = position ?? lever.rest; // an added slider stays in the address
      onMove(lever.name);
    };
    put(lever.group, leverRow(lever, experiment.levers[lever.name], moved, !lever.own && (() => onRemove(lever.name))));
  }
  byId("levers").replaceChildren(
    ...[...groups].map(([group, rows]) => html("section", {}, group && html("h2", {}, group), ...rows)),
  );
}

function markBlamed(names) {
  for (const slider of document.querySelectorAll(".lever input")) {
    slider.closest(".lever").classList.toggle("blamed", names.includes(slider.name));
  }
}
