// Each hr stands for tables that are packed. They are put in when their details are opened.
const places = new Map([...document.querySelectorAll("hr")].map((rule, place) => [rule, place]));
let unpacked;

async function unpack() {
  const { phrases, tables } = JSON.parse(document.getElementById("packed").textContent);
  const binary = atob(tables);
  const bytes = new Uint8Array(binary.length).map((_, place) => binary.charCodeAt(place));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const text = new TextDecoder("windows-1255").decode(await new Response(stream).arrayBuffer());
  return JSON.parse(text.replace(/[\0-\x1f]/g, (code) => phrases[code.charCodeAt(0)]));
}

async function fill({ target }) {
  const rule = target.querySelector(":scope > hr");
  if (!rule) return;
  const tables = await (unpacked ??= unpack());
  if (rule.isConnected) rule.outerHTML = tables[places.get(rule)];
}

document.addEventListener("toggle", fill, true);
for (const target of document.querySelectorAll("details[open]")) fill({ target });
