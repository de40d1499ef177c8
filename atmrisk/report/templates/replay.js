// Moves the aircraft of each replay along the lines that replay.py has drawn.

function between(times, values, time) {
  let next = 1;
  while (next < times.length - 1 && times[next] < time) next++;
  const share = (time - times[next - 1]) / (times[next] - times[next - 1] || 1);
  return values[next - 1] + share * ((values[next] ?? values[0]) - values[next - 1]);
}

function moment(minutes, clock) {
  if (clock === null) return minutes.toFixed(1) + " min";
  return new Date(1000 * Math.round(60 * (minutes + clock))).toISOString().slice(11, 19);
}

function digits(value, count) {
  return value.toLocaleString("en", { minimumFractionDigits: count, maximumFractionDigits: count });
}

function animate(replay) {
  const { clock, cases, metres } = JSON.parse(replay.dataset.replay);
  const [button, slider, choice, output] = ["button", "input", "select", "output"].map((name) =>
    replay.querySelector(name),
  );
  const views = [...replay.querySelectorAll("svg")];
  const stepsToPlay = 250;
  let shown, timer;

  function show() {
    const time = slider.valueAsNumber;
    const at = (values) => between(shown.time, values, time);
    views.forEach((view, v) =>
      view.querySelectorAll(".aircraft").forEach((aircraft, a) => {
        aircraft.setAttribute("transform", `translate(${at(shown.x[v][a])} ${at(shown.y[v][a])})`);
      }),
    );
    const [east, north, up] = shown.gap.map(at);
    const [wide, tall] = [Math.hypot(east, north), Math.abs(up)];
    const apart = metres
      ? `${digits(wide * metres[0], 0)} m and ${digits(tall * metres[1], 0)} m apart`
      : `${digits(wide, 2)} nmi and ${digits(tall, 0)} ft apart`;
    output.textContent = `${moment(time, clock)}: ${apart}`;
    slider.setAttribute("aria-valuetext", output.textContent);
  }

  function pause() {
    timer = clearInterval(timer);
    button.textContent = "Play";
  }

  function choose() {
    pause();
    shown = cases[choice.selectedIndex];
    Object.assign(slider, { min: shown.time[0], max: shown.time.at(-1) });
    slider.value = shown.first;
    views.forEach((view, v) =>
      view.querySelectorAll("polyline").forEach((line, a) => {
        line.setAttribute("points", shown.x[v][a].map((x, n) => `${x},${shown.y[v][a][n]}`).join(" "));
      }),
    );
    show();
  }

  function move(steps) {
    slider.valueAsNumber += (steps * (slider.max - slider.min)) / stepsToPlay;
    show();
  }

  const atTheEnd = () => slider.max - slider.valueAsNumber < 1e-6;
  button.addEventListener("click", () => {
    if (timer) return pause();
    if (atTheEnd() || Math.abs(slider.valueAsNumber - shown.first) < 1e-6) slider.value = slider.min;
    show();
    button.textContent = "Pause";
    timer = setInterval(() => (atTheEnd() ? pause() : move(1)), 40);
  });
  slider.addEventListener("input", () => (pause(), show()));
  choice.addEventListener("change", choose);
  replay.querySelector(".controls").hidden = false;
  choose();
}

document.querySelectorAll(".replay").forEach(animate);
