// What each control does to the state, and the start of the page.

// A limit in °C, written with a decimal point or a decimal comma; undefined if the text is none.
function limitIn(text) {
  const limit = /^\s*(\d+[.,]?\d*|[.,]\d+)\s*$/.test(text) ? Number(text.replace(",", ".")) : NaN;
  return limit <= 20 ? limit : undefined;
}

function showLimit() {
  Object.assign(byId("warming"), { value: state.warming, ariaInvalid: false });
}

function changeExperiment(changed) {
  change({ experiment: { ...state.experiment, ...changed } });
}

function removeSlider(name) {
  const levers = positionsOf(state.experiment.levers);
  delete levers[name];
  changeExperiment({ levers });
  byId("find-input").focus();
}

// The levers of each model that was left, so that arrow keys can pass through the list of scenarios and lose nothing.
const leftBehind = new Map();

function startFrom(scenario) {
  const familyOf = (key) => DATA.choices.find((choice) => choice.key === key)?.family;
  const [from, to] = [familyOf(state.experiment.scenario), familyOf(scenario)];
  const hasMoved = ({ levers, start }) => start !== undefined || Object.keys(levers).length > 0;
  const before = state.experiment;
  leftBehind.set(from, before);
  const { levers, start } = leftBehind.get(to) ?? atRest();
  changeExperiment({ scenario, start, levers: positionsOf(levers) });
  if (hasMoved(state.experiment))
    say("Your levers stay where you put them, on top of this scenario. Reset clears them.");
  else if (hasMoved(before)) say("This model has other levers. Undo, or the browser's Back, brings yours back.");
}

// A lever that only one of the two climates has cannot come along.
function switchClimate(climate) {
  const kept = Object.entries(state.experiment.levers).filter(([name]) => !controls.climate.includes(name));
  const left = controls.levers.filter(({ name }) => name in state.experiment.levers && controls.climate.includes(name));
  changeExperiment({ climate, levers: positionsOf(Object.fromEntries(kept)) });
  if (left.length)
    say(`This climate has no “${left.map(({ label }) => label).join("” and no “")}”. Undo brings it back.`);
}

function startAfresh(event) {
  event.preventDefault();
  location.hash = DATA.opening;
}

function findInput() {
  openFinder({
    title: "Add a slider for any input",
    placeholder: "A word or a name, such as interest",
    find: async (text) => (text.trim() ? ask("search", { experiment: state.experiment, text, inputs: true }) : []),
    onChoose: (lever) => {
      byId("finder").close();
      if (byId(`lever ${lever.name}`)) return byId(`lever ${lever.name}`).focus();
      wantedFocus = `lever ${lever.name}`;
      changeExperiment({ levers: positionsOf(state.experiment.levers, { [lever.name]: lever.rest }) });
    },
  });
}

function findVariable() {
  const shown = () => (state.variables.length ? state.variables : controls.headlines);
  const show = (variables) => {
    change({ variables });
    drawChosen();
  };
  const drawChosen = () => {
    const chip = (name) =>
      html(
        "button",
        { type: "button", ariaLabel: `Remove ${name}`, onclick: () => show(shown().filter((other) => other !== name)) },
        html("code", {}, name),
        " ×",
      );
    const restore =
      state.variables.length && html("button", { type: "button", onclick: () => show([]) }, "Back to the headlines");
    const full =
      shown().length >= DATA.mostCharts &&
      html("span.aside", {}, `${DATA.mostCharts} charts are the most: remove one first.`);
    byId("chosen").replaceChildren(...[...shown().map(chip), restore, full].filter(Boolean));
  };
  openFinder({
    title: "Choose the variables to chart",
    placeholder: `A word, a name, or a formula such as ${controls.formula}`,
    find: (text) => ask("search", { experiment: state.experiment, text }),
    onChoose: ({ name }) => {
      if (shown().length < DATA.mostCharts) show([...new Set([...shown(), name])]);
    },
  });
  drawChosen();
}

async function download(kind) {
  try {
    const { name, text } = await ask("download", { ...questionOf(state), kind });
    const link = html("a", { download: name, href: URL.createObjectURL(new Blob([text])) });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  } catch (error) {
    byId("notices").append(noticeOf({ kind: "bad", heading: "Nothing was downloaded.", text: error.message }));
  }
}

const atRest = () => ({ start: undefined, levers: positionsOf() });

for (const group of new Set(DATA.choices.map((choice) => choice.group))) {
  const options = DATA.choices.filter((choice) => choice.group === group).map(({ name, key }) => new Option(name, key));
  byId("scenario").append(html("optgroup", { label: group }, ...options));
}
byId("scenario").onchange = () => startFrom(byId("scenario").value);
byId("history").onchange = () => changeExperiment({ history: byId("history").checked });
byId("climate").onchange = () => switchClimate(byId("climate").value || undefined);
byId("reset").onclick = () => changeExperiment(atRest());
byId("undo").onclick = () => {
  finishWriting();
  history.back();
};
byId("restore").onclick = () =>
  change({ experiment: readExperiment(new URLSearchParams(experimentPairs(state.pinned))) });
byId("headline-year").onchange = () => {
  const year = Number(byId("headline-year").value);
  change({ at: year === answer.years.last ? undefined : year }, "headline year");
};
byId("pin").onclick = () => change({ pinned: state.pinned ? undefined : questionOf(state).experiment });
byId("bands").onclick = () => change({ bands: !state.bands });
byId("warming").oninput = () => {
  const warming = limitIn(byId("warming").value);
  byId("warming").ariaInvalid = warming === undefined;
  if (warming === undefined) drawDraws(spread);
  else change({ warming }, "warming");
};
byId("warming").onblur = () => {
  showLimit();
  drawDraws(spread);
};
byId("year").oninput = () => change({ year: Number((byId("year-shown").value = byId("year").value)) }, "year");
// On a phone the levers cover the lower part of the page, and the browser does not know that a chart lies under them.
byId("charts").addEventListener("keyup", ({ key, target }) => {
  if (key === "Tab") target.closest("figure").scrollIntoView({ block: "nearest" });
});
byId("accounts").onclick = () => change({ tab: "books" });
byId("find-input").onclick = () => controls && findInput();
byId("find-variable").onclick = () => controls && findVariable();
byId("panel").onpointerleave = () => showHelp();
for (const button of byId("tabs").children) button.onclick = () => change({ tab: button.value });
for (const button of byId("views").children) button.onclick = () => change({ view: button.value });
for (const button of document.querySelectorAll(".downloads button")) button.onclick = () => download(button.value);
addEventListener("hashchange", () => {
  controls = controlsFor = undefined; // the address is taken whole, even if its model is another
  change(readAddress(), null);
});
change({}, null);
