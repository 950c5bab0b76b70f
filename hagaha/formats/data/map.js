// The source map, for the service and for the page that stands alone, which is why it imports nothing.
// Text enters the document only through text nodes.

const COLOURS = 6;
const [WIDTH, ROW_PAGES, ROW_HEIGHT, ROW_GAP, PLOT_HEIGHT, LABEL] = [1200, 150, 30, 26, 400, 18];
const SVG = new Set(["svg", "rect", "line", "circle", "text", "title", "g"]);

function el(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = SVG.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.classList.add(...classes);
  for (const child of children.flat(Infinity)) if (child || child === 0) node.append(child);
  return node;
}

const bdi = (text) => el("bdi", null, text);
const size = (span) => span.end - span.start;
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const part = (name, title, ...body) => el(`section.${name}`, null, el("h2", null, title), body);
const button = (label, onclick) => el("button", { type: "button", onclick }, label);
const swatch = (colour) => el(`span.swatch.${colour}`);

/** @param {object} data the map's JSON @param {Record<string, string>} say @returns {HTMLElement} */
export function mapView(data, say) {
  const starts = [0];
  for (const page of data.pages) starts.push(starts.at(-1) + Math.max(page.words.length, 1));
  const coloured = data.sources.slice(0, COLOURS).map((share) => share.work);
  const map = {
    ...data,
    say,
    starts,
    coloured,
    colour: (work) => (coloured.includes(work) ? `c${coloured.indexOf(work)}` : "other"),
    colours: (works) => (works.length ? [...new Set(works.map(map.colour))].sort() : ["nowhere"]),
    moved: (n) => data.out_of_order.some(({ first, last }) => first <= n && n <= last),
    choose(n, word, link) {
      map.chosen = Math.min(Math.max(n, 0), data.pages.length - 1);
      for (const view of views) view.show(map.chosen, word, link);
    },
    open(n, word, link) {
      map.choose(n, word, link);
      reader.element.focus();
    },
  };
  const reader = pageView(map);
  const views = [stripView(map), plotView(map), reader];
  map.choose(0);
  return el(
    "div.map",
    null,
    el("div.map-row", null, legend(map), findings(map)),
    views.map((view) => view.element),
  );
}

function legend({ sources, pages, say, colour }) {
  const row = (tint, name, ...figures) =>
    el(
      "tr",
      null,
      el("th", { scope: "row" }, swatch(tint), bdi(name)),
      figures.map((figure) => el("td", null, figure?.toLocaleString())),
    );
  const rest = (name) => sum(sources.slice(COLOURS).map((share) => share[name]));
  const unknown = pages.flatMap((page) => page.stretches.filter(({ works }) => !works.length));
  const headings = [say.work, say.pages, say.tiedPages, say.alone, say.alike];
  return part(
    "map-legend",
    say.sources,
    el(
      "table",
      null,
      el("tr", null, ...headings.map((text) => el("th", { scope: "col" }, text))),
      sources
        .slice(0, COLOURS)
        .map((s) => row(colour(s.work), s.work, s.pages, s.tied, s.alone, s.alike)),
      sources.length > COLOURS && row("other", say.others, rest("pages"), null, rest("alone"), null),
      row("nowhere", say.nowhere, null, null, sum(unknown.map(size)), null),
    ),
  );
}

function findings({ pages, out_of_order: displaced, say, open }) {
  const to = (n, word) => button(bdi(pages[n].name), () => open(n, word));
  const moved = displaced.map((run) =>
    el(
      "li",
      null,
      [to(run.first), run.last > run.first && [" – ", to(run.last)]],
      ["after", "before"].map((side) => run[side] !== null && [` ${say[side]} `, to(run[side])]),
      run.after === null && run.before === null && ` ${say.inserted}`,
    ),
  );
  const unknown = pages
    .flatMap((page, n) => page.stretches.filter((s) => !s.works.length).map((s) => [n, s]))
    .sort(([, a], [, b]) => size(b) - size(a))
    .map(([n, s]) =>
      el(
        "option",
        { value: [n, s.start] },
        `\u2068${pages[n].name}\u2069: ${size(s)} ${say.words}`,
      ),
    );
  const list = el("select", { "aria-label": say.nowhere }, unknown);
  return part(
    "map-findings",
    say.order,
    moved.length ? el("ul", null, moved) : el("p", null, say.inOrder),
    el("h2", null, say.nowhere),
    unknown.length
      ? el(
          "p",
          null,
          list,
          " ",
          button(say.show, () => open(...list.value.split(",").map(Number))),
        )
      : el("p", null, say.none),
  );
}

function stripView(map) {
  const { pages, say } = map;
  const across = Math.ceil(pages.length / Math.ceil(pages.length / ROW_PAGES));
  const [wide, pitch] = [WIDTH / across, ROW_HEIGHT + ROW_GAP];
  const corner = (n) => [(n % across) * wide, Math.floor(n / across) * pitch + ROW_GAP / 2];
  const draw = (page, n) => {
    const [x, y] = corner(n);
    const scale = wide / page.words.length;
    const boxes = page.stretches.map((span) =>
      map
        .colours(span.works)
        .slice(0, 2)
        .map((colour, i, { length }) =>
          el(`rect.${colour}`, {
            x: x + span.start * scale,
            y: y + (i * ROW_HEIGHT) / length,
            width: size(span) * scale,
            height: ROW_HEIGHT / length,
            onclick: () => map.open(n, span.start),
          }),
        ),
    );
    const labelled = (n % across) % Math.ceil(across / 10) === 0;
    return el(
      "g",
      null,
      el("title", null, `${page.name}: ${page.works.join(" = ") || say.nowhere}`),
      boxes,
      labelled && el("text", { x, y: y + ROW_HEIGHT + 11 }, page.name.slice(-16)),
      map.moved(n) && el("text.moved", { x: x + wide / 2, y: y - 2 }, "▼"),
    );
  };
  const cursor = el("rect.cursor", { width: wide, height: ROW_HEIGHT + 4 });
  const steps = { ArrowRight: 1, ArrowLeft: -1, ArrowDown: across, ArrowUp: -across };
  Object.assign(steps, { Home: -pages.length, End: pages.length });
  const onkeydown = (event) => {
    if (event.key === "Enter") map.open(map.chosen);
    if (!(event.key in steps) || event.altKey) return;
    event.preventDefault();
    map.choose(map.chosen + steps[event.key]);
  };
  const viewBox = [-2, 0, WIDTH + 4, Math.ceil(pages.length / across) * pitch];
  const slider = { role: "slider", tabindex: 0, "aria-label": say.page, "aria-valuemin": 1 };
  const strip = el("svg", { viewBox, onkeydown, ...slider, "aria-valuemax": pages.length });
  strip.append(el("g", null, pages.map(draw)), cursor);
  return {
    element: part("map-strip", say.strip, strip, el("p.hint", null, say.stripHint)),
    show(n) {
      const [x, y] = corner(n);
      cursor.setAttribute("transform", `translate(${x} ${y - 2})`);
      strip.setAttribute("aria-valuenow", n + 1);
      strip.setAttribute("aria-valuetext", `${pages[n].name}: ${pages[n].works.join(", ")}`);
    },
  };
}

function plotView(map) {
  const { pages, say, starts } = map;
  const x = (n, word) => (WIDTH * (starts[n] + word)) / starts.at(-1);
  const links = pages.flatMap((page, n) => page.links.map((link) => ({ n, link })));
  const bandOf = (work, own) => ({
    work,
    own,
    marks: links.filter(({ link }) => link.work === work && (link.role === "manuscript") === own),
  });
  const titles = links
    .filter(({ link }) => link.role === "manuscript")
    .map(({ link }) => link.work);
  const works = map.sources.map(({ work }) => bandOf(work, false));
  const bands = [...works, ...[...new Set(titles)].map((work) => bandOf(work, true))];
  const fitted = ({ pages: own, tied = 0 }) => own + tied;
  const main = works.filter(
    (_, i) => !i || (i < COLOURS && fitted(map.sources[i]) >= pages.length / 50),
  );

  function draw({ work, own, marks }, i, { length }) {
    const [high, top] = [PLOT_HEIGHT / length, (i * PLOT_HEIGHT) / length];
    const end = ({ link }) => link.position + link.text.split(" ").length;
    const least = marks.reduce((low, { link }) => Math.min(low, link.position), Infinity);
    const range = marks.reduce((most, mark) => Math.max(most, end(mark) - least), 1);
    const y = (position) => top + high - 8 - ((high - LABEL - 12) * (position - least)) / range;
    const line = (mark) => {
      const { n, link } = mark;
      const [x1, x2, y1, y2] = [x(n, link.start), x(n, link.end), y(link.position), y(end(mark))];
      const followed = own || link.role === "source";
      return el(
        `g.${own ? "other" : map.colour(work)}.${followed ? "followed" : "faint"}`,
        { onclick: () => map.open(n, link.start, link) },
        el("title", null, `${pages[n].name}: ${link.ref}`),
        el("line", { x1, x2, y1, y2 }),
        followed && map.moved(n) && el("circle", { cx: (x1 + x2) / 2, cy: (y1 + y2) / 2, r: 8 }),
      );
    };
    return [
      el("rect.band", { y: top, width: WIDTH, height: high }),
      el("text.name", { x: 6, y: top + LABEL - 2 }, work),
      marks.map(line),
    ];
  }
  const marks = el("g");
  const cursor = el("rect.column", { height: PLOT_HEIGHT });
  const every = Math.ceil(pages.length / 10);
  const tick = (page, n) =>
    n % every === 0 && el("text", { x: x(n, 0), y: PLOT_HEIGHT + 13 }, page.name.slice(-16));
  const viewBox = [-2, -1, WIDTH + 4, PLOT_HEIGHT + LABEL];
  const plot = el(
    "svg",
    { viewBox, role: "img", "aria-label": say.plot },
    cursor,
    marks,
    pages.map(tick),
  );
  const redraw = () => {
    const shown = choice.value ? [bands[choice.value]] : main;
    marks.replaceChildren(el("g", null, shown.map(draw)));
  };
  const options = (own) =>
    bands.map((b, value) => b.own === own && el("option", { value }, b.work));
  const choice = el(
    "select",
    { onchange: redraw },
    el("option", { value: "" }, say.main),
    options(false),
    titles.length > 0 && el("optgroup", { label: say.manuscripts }, options(true)),
  );
  redraw();
  const label = el("label", null, say.show, " ", choice);
  return {
    element: part("map-plot", say.plot, label, plot, el("p.hint", null, say.plotHint)),
    show(n) {
      cursor.setAttribute("x", x(n, 0));
      cursor.setAttribute("width", x(n + 1, 0) - x(n, 0));
    },
  };
}

function pageView(map) {
  const { pages, say } = map;
  const names = pages.map((page, value) => el("option", { value }, page.name));
  const choice = el(
    "select",
    { "aria-label": say.page, onchange: () => map.choose(+choice.value) },
    names,
  );
  const step = (label, by) => button(label, () => map.choose(map.chosen + by));
  const body = el("div");
  const head = el(
    "header",
    null,
    el("h2", null, say.page),
    choice,
    step(say.previous, -1),
    step(say.next, 1),
  );
  const named = (works) =>
    works.length
      ? works.map((work, i) => [i > 0 && " = ", swatch(map.colour(work)), bdi(work)])
      : [swatch("nowhere"), say.nowhere];

  function show(n, word, wanted) {
    const page = pages[n];
    const text = page.stretches.map(({ start, end, works }) =>
      el(
        `div.text-span.${map.colours(works)[0]}`,
        null,
        el("p.hint", null, named(works)),
        el("p.script", { dir: "rtl", lang: "he" }, page.words.slice(start, end).join(" ")),
      ),
    );
    const texts = el("div.map-aligned");
    const pick = (link) => {
      buttons.forEach((b, i) => b.setAttribute("aria-pressed", page.links[i] === link));
      texts.replaceChildren(link ? aligned(page, link, say) : "");
    };
    const buttons = page.links.map((link) =>
      button([el("span.hint", null, say[link.role]), " ", bdi(cited(link))], () => pick(link)),
    );
    const span = page.stretches.find(({ end }) => end > (word ?? 0));
    const work = word === undefined ? page.works[0] : span?.works[0];
    const fits = (link) => link.role === "source" && link.work === work && link.end > (word ?? 0);
    pick(wanted ?? page.links.find(fits));
    choice.value = n;
    const copies = [`${say.copies} `, named(page.works), page.works.length > 1 && ` (${say.tied})`];
    body.replaceChildren(
      el("p.map-summary", null, page.works.length ? copies : say.noSource),
      el(
        "div.map-row",
        null,
        el(
          "div",
          null,
          text,
          el("h3", null, say.links),
          el("div.map-links", null, buttons.length ? buttons : say.none),
        ),
        texts,
      ),
    );
  }
  return { element: el("section.map-page", { tabindex: -1 }, head, body), show };
}

const cited = (link) => (link.role === "manuscript" ? `${link.work}, ${link.ref}` : link.ref);

function aligned(page, link, say) {
  const theirs = link.text.split(" ");
  const pairs = [];
  const pair = (kind, ...sides) =>
    pairs.push(
      el(
        `span.pair.${kind}`,
        null,
        ...sides.map((words) => el("span", null, words.join(" ") || "–")),
      ),
    );
  let [i, j] = [link.start, 0];
  const agreeTo = (end) => {
    while (i < end) pair("same", [page.words[i++]], [theirs[j++]]);
  };
  for (const [start, end, low, high, kind] of link.differences) {
    agreeTo(start);
    pair(kind, page.words.slice(start, end), theirs.slice(low, high));
    [i, j] = [end, high];
  }
  agreeTo(link.end);
  const name = bdi(cited(link));
  const outward = { href: link.url, target: "_blank", rel: "noreferrer" };
  return el(
    "div",
    null,
    el(
      "h3",
      null,
      `${say.aligned}: `,
      /^https?:\/\//.test(link.url) ? el("a", outward, name) : name,
    ),
    el("div.pairs.script", { dir: "rtl", lang: "he" }, pairs),
    el("p.hint", null, say.alignedHint),
  );
}
