// The schedule by imager and by task. Only the stretch in view is drawn: link by link where
// that is few enough, else as shading. Times are seconds from the plan's origin.
"use strict";

const MAX_BARS = 2500;
const MAX_SHADED_ROWS = 200;
const TIME_BINS = 240;
const MAX_TICKS = 40;
const OPENING_VIEW_S = 2 * 3600;
const CHARACTER_PX = 7;

const indices = (list) => [...list.keys()];

class Timeline {
  constructor(block, spec) {
    Object.assign(this, spec);
    this.block = block;
    this.plots = [".overview", ".by-imager", ".by-task"].map((name) => block.querySelector(name));
    this.whole = [this.slices.start_s[0], this.slices.end_s.reduce((a, b) => Math.max(a, b))];
    this.imager = null;
    // One margin for all three charts keeps their time axes in line.
    const ticks = [...this.tasks.tick, ...this.imagers.tick];
    const longest = ticks.reduce((most, tick) => Math.max(most, tick.replace(/&.+?;/g, "&").length), 5);
    this.margin = { l: 12 + CHARACTER_PX * longest, b: 48 };
  }

  async open() {
    await this.show(this.whole[0], OPENING_VIEW_S);
    for (const plot of this.plots) {
      plot.on("plotly_doubleclick", () => this.show(this.whole[0], Infinity));
      plot.on("plotly_relayout", (change) => {
        if (!("xaxis.range[0]" in change)) return;
        const [start, end] = [0, 1].map((side) => this.seconds(change[`xaxis.range[${side}]`]));
        this.show(start, end - start);
      });
    }
    for (const button of this.block.querySelectorAll("button")) {
      const { shift, hours } = button.dataset;
      button.onclick = () => {
        const [start, end] = this.view;
        if (hours) this.show(start, 3600 * hours);
        else this.show(start + shift * (end - start), end - start);
      };
    }
    this.block.querySelector("select").onchange = ({ target }) => {
      this.imager = target.value === "" ? null : Number(target.value);
      this.show(this.view[0], this.view[1] - this.view[0]);
    };
  }

  // Plotly shows dates as written, but reads numbers in the browser's zone. So it gets text.
  date(seconds) {
    return new Date(this.origin_ms + 1000 * seconds).toISOString().slice(0, -1);
  }

  seconds(date) {
    const [day, time = "00:00"] = date.split(/[ T]/);
    return (Date.parse(`${day}T${time.padEnd(5, ":00")}Z`) - this.origin_ms) / 1000;
  }

  show(start, length) {
    const { tasks, slices, whole } = this;
    length = Math.min(Math.max(length, 1), whole[1] - whole[0]);
    start = Math.min(Math.max(start, whole[0]), whole[1] - length);
    this.view = [start, start + length];

    const chosen = (imager) => this.imager === null || imager === this.imager;
    const inView = (from, to) => to > this.view[0] && from < this.view[1];
    const imagerOf = (link) => tasks.imager[slices.task[link]];
    const own = indices(slices.task).filter((link) => chosen(imagerOf(link)));
    const links = own.filter((link) => inView(slices.start_s[link], slices.end_s[link]));
    const imagerRows = indices(this.imagers.tick).filter(chosen);
    const taskRows = indices(tasks.tick).filter(
      (task) => chosen(tasks.imager[task]) && inView(tasks.release_s[task], tasks.deadline_s[task]),
    );
    const crowded = links.length > MAX_BARS;
    this.block.querySelector(".crowded").hidden = !crowded;

    const marks = (rows, keyOf) => {
      const places = new Map(rows.map((key, row) => [key, row]));
      const rowOf = (link) => places.get(keyOf(link));
      return crowded ? [this.shading(links, rowOf, rows.length)] : this.linkBars(links, rowOf);
    };
    const spans = crowded || taskRows.length > MAX_BARS ? [] : [this.taskBars(taskRows)];
    const [overview, byImager, byTask] = this.plots;
    return Promise.all([
      this.drawOverview(overview, own),
      this.drawRows(byImager, marks(imagerRows, imagerOf), imagerRows, this.imagers.tick, 26),
      this.drawRows(
        byTask, [...spans, ...marks(taskRows, (link) => slices.task[link])], taskRows, tasks.tick, 15,
      ),
    ]);
  }

  // The mean number of links held in each row and time bin.
  occupancy(links, rowOf, rows, [start, end]) {
    const step = (end - start) / TIME_BINS;
    const held = Array.from({ length: rows }, () => new Array(TIME_BINS).fill(0));
    for (const link of links) {
      const from = Math.max((this.slices.start_s[link] - start) / step, 0);
      const to = Math.min((this.slices.end_s[link] - start) / step, TIME_BINS);
      for (let bin = Math.floor(from); bin < to; bin++) {
        held[rowOf(link)][bin] += Math.min(to, bin + 1) - Math.max(from, bin);
      }
    }
    return { held, times: indices(held[0]).map((bin) => this.date(start + (bin + 0.5) * step)) };
  }

  shading(links, rowOf, rows) {
    const merged = Math.ceil(rows / MAX_SHADED_ROWS);
    const bandOf = (link) => Math.floor(rowOf(link) / merged);
    const { held, times } = this.occupancy(links, bandOf, Math.ceil(rows / merged), this.view);
    const z = held.map((band) => band.map((links) => links / merged));
    return {
      type: "heatmap", x: times, y0: (merged - 1) / 2, dy: merged,
      z, zmin: 0, zmax: Math.max(...z.map((band) => Math.max(...band))),
      colorscale: [[0, "white"], [1, this.colours.routine]], showscale: false,
      hovertemplate: "%{x|%H:%M}: linked %{z:.0%} of the time<extra></extra>",
    };
  }

  bars(name, color, items, rowOf, spanOf, describe) {
    const spans = items.map(spanOf);
    return {
      type: "bar", orientation: "h", name, width: 0.72, marker: { color, line: { width: 0 } },
      y: items.map(rowOf),
      base: spans.map(([from]) => this.date(from)),
      x: spans.map(([from, to]) => 1000 * (to - from)),
      hovertext: items.map(describe), hoverinfo: "text",
    };
  }

  linkBars(links, rowOf) {
    const { tasks, slices, colours } = this;
    const flows = (link) => slices.start_s[link] + this.acquisition_s;
    const clock = (seconds) => this.date(seconds).slice(11, 19);
    const describe = (link) =>
      `${this.describeTask(slices.task[link])}<br>` +
      `${slices.volume_gbit[link]} Gbit to ${this.relays[slices.relay[link]]}<br>` +
      `acquires ${clock(slices.start_s[link])}, ` +
      `sends ${clock(flows(link))} to ${clock(slices.end_s[link])}`;
    const acquiring = (link) => [slices.start_s[link], flows(link)];
    const sending = (link) => [flows(link), slices.end_s[link]];
    const ofClass = (urgent) => links.filter((link) => tasks.urgent[slices.task[link]] === urgent);
    return [
      this.bars("Acquisition", colours.acquisition, links, rowOf, acquiring, describe),
      this.bars("Urgent data", colours.urgent, ofClass(1), rowOf, sending, describe),
      this.bars("Routine data", colours.routine, ofClass(0), rowOf, sending, describe),
    ];
  }

  taskBars(rows) {
    const span = (task) => [this.tasks.release_s[task], this.tasks.deadline_s[task]];
    const describe = (task) => this.describeTask(task);
    return this.bars("Release to deadline", "#e2e8f0", rows, (_, row) => row, span, describe);
  }

  describeTask(task) {
    const { tick, imager, priority, completion } = this.tasks;
    return (
      `<b>${tick[task]}</b> on ${this.imagers.label[imager[task]]}<br>` +
      `priority ${priority[task]}, ${(100 * completion[task]).toFixed(1)}% complete`
    );
  }

  drawRows(plot, traces, rows, ticks, rowHeightPx) {
    const labelled = indices(rows).filter((row) => row % Math.ceil(rows.length / MAX_TICKS) === 0);
    return this.drawOverTime(plot, traces, this.view, {
      height: 76 + Math.min(rowHeightPx * Math.max(rows.length, 1), 600),
      barmode: "overlay",
      yaxis: {
        range: [Math.max(rows.length, 1) - 0.5, -0.5], fixedrange: true, showgrid: false,
        tickvals: labelled, ticktext: labelled.map((row) => ticks[rows[row]]),
        tickfont: { size: 11 },
      },
    });
  }

  drawOverview(plot, links) {
    const { held, times } = this.occupancy(links, () => 0, 1, this.whole);
    const area = {
      type: "scatter", x: times, y: held[0], fill: "tozeroy", fillcolor: "#dbe3ee",
      line: { color: "#8493a8", width: 1 },
      hovertemplate: "%{x|%H:%M}: %{y:.1f} links<extra></extra>",
    };
    const [x0, x1] = this.view.map((seconds) => this.date(seconds));
    const inView = {
      type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1,
      fillcolor: "rgba(43,108,184,0.18)", line: { color: this.colours.routine, width: 1 },
    };
    return this.drawOverTime(plot, [area], this.whole, {
      height: 116, shapes: [inView], margin: { ...this.margin, t: 10 },
      yaxis: { fixedrange: true, rangemode: "tozero", nticks: 3 },
    });
  }

  drawOverTime(plot, traces, range, layout) {
    plot.style.height = `${layout.height}px`;
    const xaxis = { type: "date", range: range.map((seconds) => this.date(seconds)) };
    const config = { doubleClick: false, modeBarButtons: [["toImage"]] };
    return draw(plot, traces, { xaxis, margin: this.margin, ...layout }, config);
  }
}
