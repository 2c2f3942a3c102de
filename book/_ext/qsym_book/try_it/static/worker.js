// Runs Python off the page's thread. Sends {bytes} while it downloads, {ready}, then a {reply} to each request.
const runtime = new URL("runtime/", import.meta.url).href;

// Pyodide reports no progress, so the bytes are counted on their way to it.
const plainFetch = self.fetch;
self.fetch = async (...request) => {
  const response = await plainFetch(...request);
  if (!response.ok) fail(`${response.url} is missing (${response.status}).`);
  count(response.clone().body.getReader()).catch(fail);
  return response;
};

async function count(reader) {
  for (let chunk; !(chunk = await reader.read()).done; ) postMessage({ bytes: chunk.value.length });
}

function fail(error) {
  postMessage({ failure: String(error.message ?? error).trim().split("\n").at(-1) });
}

async function script(name) {
  const module = await import(runtime + name);
  postMessage({ bytes: performance.getEntriesByName(runtime + name)[0]?.decodedBodySize ?? 0 });
  return module;
}

async function start() {
  const [python, packages] = await Promise.all([
    Promise.all([script("pyodide.js"), script("pyodide.asm.js")]).then(([loader, machine]) =>
      loader.loadPyodide({ indexURL: runtime, createPyodideModule: machine.default }),
    ),
    fetch(runtime + "packages.zip").then((response) => response.arrayBuffer()),
  ]);
  python.FS.writeFile("/packages.zip", new Uint8Array(packages));
  const reply = python.runPython("import sys; sys.path.insert(0, '/packages.zip'); import bridge; bridge.reply");
  self.onmessage = ({ data }) => {
    try {
      postMessage({ reply: JSON.parse(reply(data)) });
    } catch (error) {
      fail(error);
    }
  };
  postMessage({ ready: true });
}

// Pyodide only logs a failure to load its WebAssembly, and would leave the page waiting.
const instantiate = WebAssembly.instantiateStreaming;
WebAssembly.instantiateStreaming = (...source) => instantiate(...source).catch(fail);

start().catch(fail);
