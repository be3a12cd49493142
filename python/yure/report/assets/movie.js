// A plot with a slider through its frames.

const FRAME_MS = 150;

function drawMovie(view) {
  const plot = new Plot(view.plot);
  const last = view.labels.length - 1;
  const slider = html("input", { type: "range", min: 0, max: last, value: view.first, "aria-label": "Frame", input: show });
  const label = html("output");
  const play = button("Play", () => (timer ? pause() : start()));
  let timer;

  function show() {
    plot.frame = slider.valueAsNumber;
    plot.frameSeries = (view.series[plot.frame] ?? []).map(decodedSeries);
    plot.draw();
    label.textContent = view.labels[plot.frame];
  }

  function start() {
    if (plot.frame === last) slider.value = 0;
    show();
    play.textContent = "Pause";
    timer = setInterval(advance, FRAME_MS);
  }

  function advance() {
    slider.stepUp();
    show();
    if (plot.frame === last) pause();
  }

  function pause() {
    clearInterval(timer);
    timer = undefined;
    play.textContent = "Play";
  }

  show();
  const controls = html("div", { class: "controls" }, play, slider, label);
  return framed(view.plot, "plot movie", controls, plot.drawing, plot.key(view.series.flat()));
}
