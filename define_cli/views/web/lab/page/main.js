// Keeps the screen true to the state. Only one run is asked for at a time; when it comes back and the state has moved
// on, the newest state is asked for next. Until the two agree the body is marked busy. If an answer is late, the old
// one fades.

const PATIENCE = 250; // milliseconds after which an answer is late
const FOLLOW_UP_DELAY = 120; // milliseconds for which the levers must rest
const LONGEST_CREDIT = 120; // letters; a longer one is only among the notes, to leave the charts their room

let state = readAddress();
let controls; // the levers and choices of the scenario that the state starts from
let controlsFor; // the experiment that they were built for, and that they change
let answer; // what is drawn
let spread; // its bands
let blame; // the levers that are to blame for its collapse
let followUps; // withdraws the requests for those two
let remark; // what the last change did besides what was asked
let wantedFocus; // the id of a slider that is about to be added
let changes = 0;
let running = false;

// `control` names what the reader used, which makes the change a step that Back undoes.
function refresh(control) {
  changes += 1;
  followUps?.abort();
  document.body.ariaBusy = true;
  spread = blame = remark = undefined;
  if (state.bands) drawDraws(spread);
  writeAddress(state, control);
  byId("undo").disabled = !stepsTaken();
  if (!running) catchUp();
}

async function catchUp() {
  running = true;
  for (let drawn; drawn !== changes;) {
    drawn = changes;
    const late = setTimeout(() => document.body.classList.add("late"), PATIENCE);
    try {
      await loadControls();
      const question = questionOf(state);
      answer = { ...(await ask("run", question)), question };
    } catch (error) {
      answer = {
        ...withoutCurrentRun(answer, error.message),
        question: answer?.question ?? questionOf(state),
        failed: true,
      };
    }
    clearTimeout(late);
    drawResults();
  }
  running = false;
  document.body.classList.remove("late");
  document.body.ariaBusy = false;
  const { signal } = (followUps = new AbortController());
  if (answer.collapse) followUp("blame", signal, (found) => (blame = found.error ? { text: "" } : found));
  if (state.bands && state.tab === "charts" && !answer.failed) followUp("bands", signal, (found) => (spread = found));
}

async function loadControls() {
  while (controlsFor !== state.experiment) {
    const [wanted, before] = [state.experiment, controls];
    controls = await ask("controls", { experiment: wanted });
    // Another model has other variables, and nothing to compare with this one's runs.
    if (before && before.family !== controls.family) {
      if (state.pinned || state.variables.length)
        say("The pinned run and the charts that you chose were another model's.");
      Object.assign(state, { pinned: undefined, variables: [], figure: undefined, at: undefined });
    }
    if (
      before?.family === controls.family &&
      wanted.start === undefined &&
      before.start.rest !== controls.start.rest &&
      Object.keys(wanted.levers).length
    )
      say(`The levers now act from ${controls.start.rest}.`);
    if (state.bands && !controls.bands) say("Uncertainty is off, since nothing is uncertain in this scenario.");
    state.bands &&= controls.bands;
    controlsFor = wanted;
    drawControls();
    writeAddress(state);
  }
}

// Asks, once the levers rest, for what takes longer than a run.
async function followUp(path, signal, keep) {
  await new Promise((resolve) => setTimeout(resolve, FOLLOW_UP_DELAY));
  const found = await ask(path, answer.question, signal).catch((error) => ({ charts: [], error: error.message }));
  if (signal.aborted) return;
  keep(found);
  drawResults();
}

function say(text) {
  remark = remark ? `${remark} ${text}` : text;
}

function drawControls() {
  document.title = `${controls.model} · define lab`;
  byId("model").textContent = controls.model;
  const credit = controls.credit && `Model: ${controls.credit}.`;
  const caveats = [controls.caveat || "Scenarios of a model, not forecasts.", ...controls.caveats];
  byId("caveat").textContent = [...caveats, credit.length <= LONGEST_CREDIT ? credit : ""].join(" ");
  byId("caveat").classList.toggle("strong", Boolean(controls.caveat));
  byId("about").hidden = !controls.changes.length;
  byId("about").lastChild.replaceChildren(...controls.changes.map((text) => html("li", {}, text)));
  byId("scenario").title = controls.description;
  const focused = wantedFocus ?? document.activeElement.id;
  drawLevers(controls.levers, controls.start, state.experiment, refresh, removeSlider);
  if (focused.startsWith("lever ")) byId(focused)?.focus();
  wantedFocus = undefined;
  drawToolbar();
}

function drawToolbar() {
  document.body.dataset.tab = state.tab;
  for (const button of byId("tabs").children) button.ariaPressed = button.value === state.tab;
  for (const button of byId("views").children) button.ariaPressed = button.value === state.view;
  byId("scenario").value = state.experiment.scenario;
  byId("history-label").hidden = !controls?.history;
  byId("history").disabled = controls?.history === "built in";
  byId("history").checked = state.experiment.history || byId("history").disabled;
  byId("climate-label").hidden = !controls?.climate;
  byId("climate").value = state.experiment.climate ?? "";
  byId("pin").textContent = state.pinned ? "Unpin" : "Pin this run";
  byId("bands").ariaPressed = state.bands;
  byId("bands").disabled = !controls?.bands;
  byId("bands").title = controls?.bands
    ? "Bands from many runs on random draws"
    : "Give the scenario an [uncertainty] table for bands";
  byId("uncertainty").hidden = !state.bands;
  byId("chance").hidden = !controls?.warming;
  byId("horizon").textContent = controls ? ` up to ${controls.start.high}` : "";
  if (document.activeElement !== byId("warming")) showLimit();
}

function drawResults() {
  const notices = answer.notices.map(noticeOf);
  if (answer.failed) notices[0].append(" ", html("a", { href: "#", onclick: startAfresh }, "Start afresh"));
  if (remark) notices.unshift(noticeOf({ kind: "remark", text: remark }));
  drawCollapse(answer.collapse, blame, (year) => change({ at: year }));
  byId("pinned").hidden = !answer.pinned;
  byId("pinned").querySelector("span").textContent = answer.pinned ?? "";
  if (answer.years) drawHeadlineYears(answer.years);
  if (state.tab === "charts") {
    drawCharts(answer, spread, answer.question.view, (point, label) => openExplanation(answer.question, point, label));
  } else {
    drawBookPage(answer, state.figure, (figure) => {
      state.figure = figure;
      writeAddress(state, Symbol());
      drawResults();
    });
    if (answer.books && answer.question.year === state.year)
      byId("year-shown").value = byId("year").value = answer.books.years[0];
  }
  if (state.bands) drawDraws(answer.failed ? { error: "There is no run." } : spread);
  redraw(byId("notices"), notices);
  const footnotes = [...answer.footnotes, ...(controls?.sources ?? [])];
  byId("footnotes").hidden = !footnotes.length;
  byId("footnotes").lastChild.replaceChildren(...footnotes.map((text) => html("li", {}, text)));
  drawAccounts(answer.accounts);
}

// Says what the bands rest on, or that they are still to come.
function drawDraws(found) {
  const percent = state.view === "percent" ? " Bands are drawn for levels and differences." : "";
  const summary = found?.error ? `There are no bands. ${found.error}` : found ? found.summary + percent : "Drawing…";
  const details = found?.drawn ? [...found.drawn, ...found.warnings] : [];
  const isTyped = limitIn(byId("warming").value) !== undefined;
  byId("probability").textContent = !isTyped
    ? "type a limit from 0 to 20"
    : found
      ? (found.chance ?? "not known")
      : "…";
  // It stays while new bands are drawn, so that the charts do not jump during a drag.
  if (found) Object.assign(byId("fixed"), { hidden: !found.fixed, textContent: found.fixed ?? "" });
  byId("draws").classList.toggle("doubt", Boolean(found?.error || found?.warnings.length));
  byId("draws").firstChild.textContent = summary;
  byId("draws").lastChild.replaceChildren(...details.map((text) => html("li", {}, text)));
}

// A limit in °C, written with a decimal point or a decimal comma; undefined if the text is none.
function limitIn(text) {
  const limit = /^\s*(\d+[.,]?\d*|[.,]\d+)\s*$/.test(text) ? Number(text.replace(",", ".")) : NaN;
  return limit <= 20 ? limit : undefined;
}

function showLimit() {
  Object.assign(byId("warming"), { value: state.warming, ariaInvalid: false });
}

// Without a `control` the change is a step of its own.
function change(changed, control = Symbol()) {
  Object.assign(state, changed);
  drawToolbar();
  refresh(control);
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
