// The page's state, which lives in its address after the "#", and the questions that it puts to the server.

const USUAL = { view: "levels", tab: "charts", year: 2050, warming: 2, members: 2000 };

function readExperiment(pairs) {
  const positions = [...pairs]
    .filter(([key]) => key.startsWith("set."))
    .map(([key, text]) => [key.slice(4), Number(text)]);
  return {
    scenario: pairs.get("scenario") ?? DATA.first,
    history: pairs.has("history"),
    start: pairs.has("start") ? Number(pairs.get("start")) : undefined,
    levers: Object.assign(Object.create(null), Object.fromEntries(positions)),
  };
}

function experimentPairs({ scenario, history, start, levers }) {
  return [
    ["scenario", scenario],
    ...(history ? [["history", "on"]] : []),
    ...(start === undefined ? [] : [["start", start]]),
    ...Object.entries(levers).map(([name, position]) => [`set.${name}`, position]),
  ];
}

function readAddress() {
  const pairs = new URLSearchParams(location.hash.slice(1));
  const number = (key) =>
    pairs.has(key) && Number.isFinite(Number(pairs.get(key))) ? Number(pairs.get(key)) : USUAL[key];
  return {
    experiment: readExperiment(pairs),
    pinned: pairs.has("pin") ? readExperiment(new URLSearchParams(pairs.get("pin"))) : undefined,
    variables: pairs.getAll("var"),
    view: pairs.get("view") ?? USUAL.view,
    tab: pairs.get("tab") === "books" ? "books" : USUAL.tab,
    year: number("year"),
    figure: pairs.get("figure") ?? undefined,
    bands: pairs.has("bands"),
    warming: number("warming"),
    members: number("members"),
  };
}

// Browsers limit how often an address may change, so it follows a drag at a distance.
let addressTimer;
function writeAddress(state) {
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
  const write = () => history.replaceState(null, "", `#${new URLSearchParams(pairs)}`);
  if (addressTimer === undefined) write();
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => {
    addressTimer = undefined;
    write();
  }, 350);
}

function questionOf({ experiment, pinned, variables, view, tab, year, bands, members, warming }) {
  const question = { experiment, pinned, variables, view, year: tab === "books" ? year : undefined };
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
