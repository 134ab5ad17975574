// Keeps the screen true to the state. Only one run is asked for at a time; when it comes back and the state has moved
// on, the newest state is asked for next. Until the two agree the body is marked busy. If an answer is late, the old
// one fades.

const PATIENCE = 250; // milliseconds after which an answer is late
const FOLLOW_UP_DELAY = 120; // milliseconds for which the levers must rest
const LONGEST_CREDIT = 200; // letters; a longer one is only among the notes, to leave the charts their room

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

// Without a `control` the change is a step of its own.
function change(changed, control = Symbol()) {
  Object.assign(state, changed);
  drawToolbar();
  refresh(control);
}
