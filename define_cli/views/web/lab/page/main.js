// Keeps the screen true to the state. Only one run is asked for at a time; when it comes back and the state has moved
// on, the newest state is asked for next. Until the two agree the body is marked busy. If an answer is late, the old
// one fades.

const PATIENCE = 250; // milliseconds after which an answer is late
const BANDS_DELAY = 120; // milliseconds for which the levers must rest

let state = readAddress();
let controls; // the levers and choices of the scenario that the state starts from
let controlsFor; // what they were built for
let answer; // what is drawn
let spread; // its bands
let bandsRequest;
let changes = 0;
let running = false;

function refresh() {
  changes += 1;
  bandsRequest?.abort();
  document.body.ariaBusy = true;
  spread = undefined;
  if (state.bands) drawDraws(spread);
  writeAddress(state);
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
  if (state.bands && state.tab === "charts" && !answer.failed) fillInBands();
}

async function loadControls() {
  const key = () => JSON.stringify([state.experiment.scenario, state.experiment.history]);
  while (controlsFor?.key !== key() || controlsFor.experiment !== state.experiment) {
    const wanted = { key: key(), experiment: state.experiment };
    const before = controls;
    controls = await ask("controls", { experiment: state.experiment });
    // Another model has other variables, and nothing to compare with this one's runs.
    if (before && before.model !== controls.model)
      Object.assign(state, { pinned: undefined, variables: [], figure: undefined });
    state.bands &&= controls.bands;
    controlsFor = wanted;
    drawControls();
    writeAddress(state);
  }
}

async function fillInBands() {
  const { signal } = (bandsRequest = new AbortController());
  await new Promise((resolve) => setTimeout(resolve, BANDS_DELAY));
  const found = await ask("bands", answer.question, signal).catch((error) => ({ charts: [], error: error.message }));
  if (signal.aborted) return;
  spread = found;
  drawResults();
}

function drawControls() {
  document.title = `${controls.model} · define lab`;
  byId("model").textContent = controls.model;
  byId("caveat").textContent =
    `${controls.caveat || "Scenarios of a model, not forecasts."} ${controls.credit && `Model: ${controls.credit}.`}`;
  byId("caveat").classList.toggle("strong", Boolean(controls.caveat));
  byId("about").hidden = !controls.changes.length;
  byId("about").lastChild.replaceChildren(...controls.changes.map((text) => html("li", {}, text)));
  byId("scenario").title = controls.description;
  drawLevers(controls.levers, controls.start, state.experiment, refresh);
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
  byId("pin").textContent = state.pinned ? "Unpin" : "Pin this run";
  byId("bands").ariaPressed = state.bands;
  byId("bands").disabled = !controls?.bands;
  byId("bands").title = controls?.bands
    ? "Bands from many runs on random draws"
    : "Give the scenario an [uncertainty] table for bands";
  byId("uncertainty").hidden = !state.bands;
  byId("chance").hidden = !controls?.warming;
  if (document.activeElement !== byId("warming")) byId("warming").value = state.warming;
}

function drawResults() {
  const notices = answer.notices.map(noticeOf);
  if (answer.failed) notices[0].append(" ", html("a", { href: "#", onclick: startAfresh }, "Start afresh"));
  if (state.tab === "charts") {
    drawCharts(answer, spread, answer.question.view, (point) => openExplanation(answer.question, point));
  } else {
    drawBookPage(answer, state.figure, (figure) => {
      state.figure = figure;
      writeAddress(state);
      drawResults();
    });
    if (answer.books && answer.question.year === state.year)
      byId("year-shown").value = byId("year").value = answer.books.years[0];
  }
  if (state.bands) drawDraws(answer.failed ? { error: "There is no run." } : spread);
  byId("notices").replaceChildren(...notices);
  byId("footnotes").hidden = !answer.footnotes.length;
  byId("footnotes").lastChild.replaceChildren(...answer.footnotes.map((text) => html("li", {}, text)));
  drawAccounts(answer.accounts);
}

// Says what the bands rest on, or that they are still to come.
function drawDraws(found) {
  const percent = state.view === "percent" ? " Bands are drawn for levels and differences." : "";
  const summary = found?.error ? `There are no bands. ${found.error}` : found ? found.summary + percent : "Drawing…";
  const details = found?.drawn ? [found.drawn, ...found.warnings] : [];
  byId("probability").textContent = found ? (found.chance ?? "not known") : "…";
  byId("draws").classList.toggle("doubt", Boolean(found?.error || found?.warnings.length));
  byId("draws").firstChild.textContent = summary;
  byId("draws").lastChild.replaceChildren(...details.map((text) => html("li", {}, text)));
}

function change(changed) {
  Object.assign(state, changed);
  drawToolbar();
  refresh();
}

function startAfresh(event) {
  event.preventDefault();
  history.replaceState(null, "", "#");
  change(readAddress());
}

function findInput() {
  openFinder({
    title: "Add a slider for any input",
    placeholder: "A word or a name, such as interest",
    find: async (text) => (text.trim() ? ask("search", { experiment: state.experiment, text, inputs: true }) : []),
    onChoose: (lever) => {
      if (!controls.levers.some((other) => other.name === lever.name)) {
        controls.levers.push(lever);
        state.experiment.levers[lever.name] = lever.rest;
        drawControls();
        refresh();
      }
      byId("finder").close();
      byId(`lever ${lever.name}`).focus();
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
    placeholder: "A word, a name, or a formula such as C / Y",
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

const atRest = (scenario) => ({ scenario, history: state.experiment.history, levers: Object.create(null) });

for (const group of new Set(DATA.choices.map((choice) => choice.group))) {
  const options = DATA.choices.filter((choice) => choice.group === group).map(({ name, key }) => new Option(name, key));
  byId("scenario").append(html("optgroup", { label: group }, ...options));
}
byId("scenario").onchange = () => change({ experiment: atRest(byId("scenario").value) });
byId("reset").onclick = () => change({ experiment: atRest(state.experiment.scenario) });
byId("history").onchange = () => change({ experiment: { ...state.experiment, history: byId("history").checked } });
byId("pin").onclick = () => change({ pinned: state.pinned ? undefined : questionOf(state).experiment });
byId("bands").onclick = () => change({ bands: !state.bands });
byId("warming").oninput = () => {
  if (Number.isFinite(byId("warming").valueAsNumber)) change({ warming: byId("warming").valueAsNumber });
};
byId("year").oninput = () => change({ year: Number((byId("year-shown").value = byId("year").value)) });
byId("accounts").onclick = () => change({ tab: "books" });
byId("find-input").onclick = () => controls && findInput();
byId("find-variable").onclick = () => controls && findVariable();
byId("panel").onpointerleave = () => showHelp();
for (const button of byId("tabs").children) button.onclick = () => change({ tab: button.value });
for (const button of byId("views").children) button.onclick = () => change({ view: button.value });
for (const button of document.querySelectorAll(".downloads button")) button.onclick = () => download(button.value);
addEventListener("hashchange", () => {
  controls = controlsFor = undefined; // the address is taken whole, even if its model is another
  change(readAddress());
});
change({});
