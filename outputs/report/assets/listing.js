// A table to search, sort and page through. Only one page of rows is ever in the document.
// A column's texts are in the order of their values, and the last stands for a gap.
"use strict";

class Listing {
  constructor(block, spec) {
    Object.assign(this, spec);
    this.block = block;
    this.order = indices(this.columns[0].places);
    this.search = block.querySelector("input");
    this.choice = block.querySelector("select");
    this.pageRows = isNarrow() ? 5 : 12;
  }

  open() {
    this.search.oninput = () => this.filter();
    if (this.choice) this.choice.onchange = () => this.filter();
    this.block.querySelectorAll("th").forEach((heading, place) => {
      heading.onclick = () => this.sort(heading, this.columns[place]);
    });
    for (const button of this.block.querySelectorAll("[data-turn]")) {
      button.onclick = () => this.show(this.first + button.dataset.turn * this.pageRows);
    }
    this.filter();
  }

  sort(heading, { places, texts }) {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of this.block.querySelectorAll("th")) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const key = (row) => (places[row] === texts.length - 1 ? texts.length : sign * places[row]);
    this.order.sort((a, b) => key(a) - key(b));
    this.filter();
  }

  // A row is kept if every word is in one of its cells. Cells that are the whole query come first.
  filter() {
    const query = this.search.value.trim().toLowerCase();
    const rowsWhere = (test) => {
      const hits = this.columns.map((column) => {
        column.lowered ??= column.texts.map((text) => text.toLowerCase());
        return column.lowered.map(test);
      });
      return (row) => this.columns.some(({ places }, place) => hits[place][places[row]]);
    };
    let rows = this.order;
    if (this.choice?.value) {
      const { places } = this.columns.find(({ style }) => style === "choice");
      rows = rows.filter((row) => places[row] === Number(this.choice.value));
    }
    if (query) {
      for (const word of query.split(/\s+/)) rows = rows.filter(rowsWhere((text) => text.includes(word)));
      const exact = rowsWhere((text) => text === query);
      rows = [...rows.filter(exact), ...rows.filter((row) => !exact(row))];
    }
    this.rows = rows;
    this.show(0);
  }

  show(first) {
    this.first = first;
    const shown = this.rows.slice(first, first + this.pageRows);
    this.block.querySelector("tbody").replaceChildren(...shown.map((row) => this.line(row)));
    const [from, to, total] = [first + 1, first + shown.length, this.rows.length];
    const number = (value) => value.toLocaleString("en");
    this.block.querySelector("output").textContent = total
      ? `${number(from)} to ${number(to)} of ${number(total)} ${this.noun}${total === 1 ? "" : "s"}`
      : `No ${this.noun} matches`;
    const [back, forward] = this.block.querySelectorAll("[data-turn]");
    back.disabled = first === 0;
    forward.disabled = to >= total;
  }

  line(row) {
    const line = document.createElement("tr");
    for (const { title, style, texts, places } of this.columns) {
      const cell = line.insertCell();
      cell.className = style;
      cell.dataset.title = title;
      cell.textContent = texts[places[row]];
    }
    if (this.opens_timeline) {
      const button = document.createElement("button");
      button.append(...line.cells[0].childNodes);
      button.onclick = () => document.dispatchEvent(new CustomEvent("showtask", { detail: row }));
      line.cells[0].append(button);
    }
    return line;
  }
}
