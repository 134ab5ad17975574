// The page's state, which lives in its address after the "#", and the questions that it puts to the server.

const USUAL = { view: "levels", tab: "charts", year: 2050, at: undefined, warming: 2, members: 2000 };

// Positions by the levers' names. It has no prototype, since a lever may be called "constructor".
const positionsOf = (...sources) => Object.assign(Object.create(null), ...sources);

function readExperiment(pairs) {
  const positions = [...pairs]
    .filter(([key]) => key.startsWith("set."))
    .map(([key, text]) => [key.slice(4), Number(text)]);
  return {
    scenario: pairs.get("scenario") ?? DATA.first,
    history: pairs.has("history"),
    climate: pairs.get("climate") ?? undefined,
    start: pairs.has("start") ? Number(pairs.get("start")) : undefined,
    levers: positionsOf(Object.fromEntries(positions)),
  };
}

function experimentPairs({ scenario, history, climate, start, levers }) {
  return [
    ["scenario", scenario],
    ...(history ? [["history", "on"]] : []),
    ...(climate ? [["climate", climate]] : []),
    ...(start === undefined ? [] : [["start", start]]),
    ...Object.entries(levers).map(([name, position]) => [`set.${name}`, position]),
  ];
}

function readAddress() {
  const pairs = new URLSearchParams(location.hash.slice(1) || DATA.opening);
  const number = (key) =>
    pairs.has(key) && Number.isFinite(Number(pairs.get(key))) ? Number(pairs.get(key)) : USUAL[key];
  return {
    experiment: readExperiment(pairs),
    pinned: pairs.has("pin") ? readExperiment(new URLSearchParams(pairs.get("pin"))) : undefined,
    variables: pairs.getAll("var"),
    view: pairs.get("view") ?? USUAL.view,
    tab: pairs.get("tab") === "books" ? "books" : USUAL.tab,
    year: number("year"),
    at: number("at"),
    figure: pairs.get("figure") ?? undefined,
    bands: pairs.has("bands"),
    warming: number("warming"),
    members: number("members"),
  };
}

function addressOf(state) {
  const pairs = [
    ...experimentPairs(state.experiment),
    ...(state.pinned ? [["pin", new URLSearchParams(experimentPairs(state.pinned))]] : []),
    ...state.variables.map((name) => ["var", name]),
    ...(state.bands ? [["bands", "on"]] : []),
    ...(state.figure ? [["figure", state.figure]] : []),
    ...Object.keys(USUAL)
      .filter((key) => state[key] !== USUAL[key])
      .map((key) => [key, state[key]]),
  ];
  return `#${new URLSearchParams(pairs)}`;
}

// Each thing that the reader does is one step in the browser's history, so that Back undoes it. A drag is one step:
// moves of the same `control` are, until it rests. Without a control, the present step is corrected.
const STEP_PAUSE = 1000; // milliseconds
const WRITE_DELAY = 350; // browsers limit how often an address may change, so it follows a drag at a distance
let step = {}; // the `control` that made the present step, the `time` of its last move, and any address still `unwritten`
let addressTimer;

const stepsTaken = () => history.state?.steps ?? 0;

function writeAddress(state, control) {
  const [address, time] = [addressOf(state), performance.now()];
  if (control && control === step.control && (time - step.time < STEP_PAUSE || step.held)) {
    Object.assign(step, { time, unwritten: address });
    clearTimeout(addressTimer);
    addressTimer = setTimeout(finishWriting, WRITE_DELAY);
    return;
  }
  finishWriting();
  if (address === location.hash) return;
  if (!control) return history.replaceState(history.state, "", address);
  history.pushState({ steps: stepsTaken() + 1 }, "", address);
  step = { control, time, held: isPointerDown };
}

function finishWriting() {
  if (step.unwritten) history.replaceState(history.state, "", step.unwritten);
  step.unwritten = undefined;
}

let isPointerDown = false;
addEventListener("pointerdown", () => (isPointerDown = true), true);
for (const kind of ["pointerup", "pointercancel"]) {
  addEventListener(kind, () => (isPointerDown = step.held = false), true);
}
addEventListener("popstate", () => (step = {}));

function questionOf({ experiment, pinned, variables, view, tab, year, at, bands, members, warming }) {
  const question = { experiment, pinned, variables, view, at, year: tab === "books" ? year : undefined };
  return JSON.parse(JSON.stringify({ ...question, bands: bands ? { members, warming } : undefined }));
}

// The server's answer, or an error whose message is for the reader.
async function ask(path, question, signal) {
  const request = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(question),
    signal,
  };
  const response = await fetch(path, request).catch(() => {
    throw new Error(
      "The laboratory does not answer. Start `define lab` again, then move a lever: the address keeps your settings.",
    );
  });
  if (response.ok) return response.json();
  const refusal = await response
    .json()
    .catch(() => ({ error: "This is a fault in define itself; its terminal says more." }));
  throw new Error(refusal.error);
}
