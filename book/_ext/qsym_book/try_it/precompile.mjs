// node precompile.mjs PYODIDE SOURCES.zip TARGET: writes TARGET/packages.zip and TARGET/python_stdlib.zip.
import { readFileSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [runtime, sources, target] = process.argv.slice(2);
const { loadPyodide } = await import(pathToFileURL(`${runtime}/pyodide.mjs`));
const python = await loadPyodide();
try {
  python.FS.writeFile("/sources.zip", readFileSync(sources));
  python.runPython(readFileSync(new URL("precompile.py", import.meta.url), "utf8"));
  const standard = python.runPython("next(each for each in sys.path if each.endswith('.zip'))");
  python.globals.get("rehearse")("/sources.zip");
  for (const [archive, name] of [["/sources.zip", "packages.zip"], [standard, "python_stdlib.zip"]]) {
    python.globals.get("precompile")(archive, `/${name}`);
    writeFileSync(`${target}/${name}`, python.FS.readFile(`/${name}`));
  }
} catch (error) {
  console.error(error.message); // left to itself, Node would print Pyodide's whole source
  process.exit(1);
}
