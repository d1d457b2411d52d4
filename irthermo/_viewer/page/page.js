// What must happen in the browser: playing, keeping pixels square, showing text and saving downloads.

function connect({ link, files, plot, slider, speed, play, back, next }) {
  const whenChanged = (model, name, action) => model.properties[name].change.connect(action);
  const whenPressed = (button, action) => button.on_click(action);

  // The server escapes every text that comes from a user or a file.
  function showTexts() {
    for (const [id, html] of link.texts instanceof Map ? link.texts : Object.entries(link.texts)) {
      document.getElementById(id).innerHTML = html;
    }
  }
  const showLayout = () => (document.body.className = link.layout);
  whenChanged(link, "texts", showTexts);
  whenChanged(link, "layout", showLayout);

  function showWholePicture() {
    const [rows, columns] = link.size;
    const { inner_width: width, inner_height: height } = plot;
    if (!(rows && width > 0 && height > 0)) return;
    const zoom = Math.max(columns / width, rows / height) / 2;
    const [x, y] = [(columns - 1) / 2, (rows - 1) / 2];
    plot.x_range.setv({ start: x - zoom * width, end: x + zoom * width });
    plot.y_range.setv({ start: y + zoom * height, end: y - zoom * height });
  }
  whenChanged(link, "size", showWholePicture);
  whenChanged(plot, "inner_width", showWholePicture);
  whenChanged(plot, "inner_height", showWholePicture);
  document.getElementById("whole").onclick = showWholePicture;

  // One frame is asked for at a time, so a slow line skips frames and never falls behind.
  function ask() {
    if (link.wanted === link.shown) link.wanted = Math.round(slider.value);
  }
  whenChanged(slider, "value", ask);
  whenChanged(link, "shown", () => requestAnimationFrame(ask));

  function step(count) {
    slider.value = Math.min(Math.max(slider.value + count, 0), slider.end);
  }
  let plays = 0;
  function playOrPause() {
    const own = ++plays;
    play.label = play.label === "Play" ? "Pause" : "Play";
    let before = performance.now();
    let due = 0;
    function advance(now) {
      if (own !== plays || play.label === "Play") return;
      due += (Math.max(now - before, 0) / 1000) * Math.max(link.frame_rate, 2) * Number(speed.value);
      before = now;
      slider.value = (slider.value + Math.floor(due)) % (slider.end + 1);
      due %= 1;
      requestAnimationFrame(advance);
    }
    requestAnimationFrame(advance);
  }
  whenPressed(play, playOrPause);
  whenPressed(back, () => step(-1));
  whenPressed(next, () => step(1));
  document.addEventListener("keydown", (event) => {
    const action = { " ": playOrPause, ArrowLeft: () => step(-1), ArrowRight: () => step(1) }[event.key];
    if (action && event.composedPath()[0] === document.body) action();
  });

  whenChanged(files, "tags", () => {
    const href = URL.createObjectURL(new Blob([files.get("content")]));
    Object.assign(document.createElement("a"), { href, download: files.tags[0] }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  });

  showTexts();
  showLayout();
  showWholePicture();
  requestAnimationFrame(() => setTimeout(() => (link.is_ready = true)));
}

function disconnect() {
  document.getElementById("lost").style.display = "block";
  for (const part of document.querySelectorAll("main > :not(#lost), aside")) {
    Object.assign(part.style, { opacity: 0.5, pointerEvents: "none" });
  }
}
