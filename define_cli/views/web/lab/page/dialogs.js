// The dialogs: finding an input or a variable, and the explanation of a point.

// Lists what `find(text)` gives as the reader types. `onChoose` gets the match that is clicked, or the first on Enter.
function openFinder({ title, placeholder, find, onChoose }) {
  const words = Object.assign(byId("words"), { value: "", placeholder });
  const list = async () => {
    const text = words.value;
    const match = (found) =>
      html(
        "button",
        { type: "button", onclick: () => onChoose(found) },
        html("span", {}, found.label),
        html("code.name", {}, found.name),
      );
    const shown = await find(text).then(
      (all) =>
        all.length
          ? all.map(match)
          : [html("p.aside", {}, text ? "Nothing matches. Try another word." : "Type a word or a name.")],
      (error) => [noticeOf({ kind: "bad", text: error.message })],
    );
    if (text !== words.value) return;
    // A late answer must not take the keyboard's place in the list.
    const focused = byId("matches").querySelector("button:focus");
    byId("matches").replaceChildren(...shown);
    if (focused) (shown.find((one) => one.textContent === focused.textContent) ?? words).focus();
  };
  words.oninput = list;
  words.onkeydown = (event) => {
    if (event.key === "Enter") list().then(() => byId("matches").querySelector("button")?.click());
    if (event.key === "Escape") byId("finder").close(); // a search box would only empty itself
  };
  byId("finder-title").textContent = title;
  byId("chosen").replaceChildren();
  byId("matches").replaceChildren();
  byId("finder").showModal();
  list();
}

// Opens with the levers and the chain of causes in plain words. The equations lie under a fold.
async function openExplanation(question, point, label) {
  const [title, box] = [byId("explanation-title"), byId("explained")];
  title.textContent = `${label} in ${point.year}`;
  const waiting = html("p.aside", {}, "Working it out…");
  box.replaceChildren(waiting);
  byId("explanation").showModal();
  const block = ({ text, bold, header, rows, words }) =>
    header ? tableOf(header, rows, words) : html("p", {}, bold ? html("b", {}, text) : text);
  const part = (heading, blocks) => (blocks ? [html("h3", {}, heading), ...blocks.map(block)] : []);
  try {
    const { opening, chain, inputs, difference } = await ask("explain", { ...question, point });
    if (!waiting.isConnected) return;
    const equations = [...part("Why it differs from the baseline", difference), ...part("What goes into it", inputs)];
    redraw(box, [
      html("p.opening", {}, opening),
      chain.length && html("h3", {}, "The strongest chain of causes"),
      chain.length && html("ol.chain", {}, ...chain.map((text) => html("li", {}, text))),
      equations.length && html("details", {}, html("summary", {}, "Equations and symbols"), ...equations),
    ]);
  } catch (error) {
    waiting.replaceWith(noticeOf({ kind: "doubt", text: error.message }));
  }
}

for (const dialog of document.querySelectorAll("dialog")) {
  dialog.addEventListener("click", (event) => {
    const { left, right, top, bottom } = dialog.getBoundingClientRect();
    const inside = event.clientX >= left && event.clientX <= right && event.clientY >= top && event.clientY <= bottom;
    if (event.target === dialog && !inside) dialog.close();
  });
}
