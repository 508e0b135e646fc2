import { find, handleFiles, reveal, showBusy, showProblem, showStatus, withinLimit } from '../markup/static/dom.js';

/**
 * @typedef {{name: string, content: Uint8Array}} Chosen
 * @typedef {object} Globals what Go's script, the program and the browser provide
 * @property {new () => {importObject: WebAssembly.Imports, run: (instance: WebAssembly.Instance) => void}} Go
 * @property {(trust: Chosen[], evidence: Chosen) => {verdict?: string, problem?: string}} aeeJudge
 * @property {new (format: 'gzip') => ReadableWritablePair} DecompressionStream
 */
const globals = /** @type {Globals} */ (/** @type {unknown} */ (window));

async function startProgram() {
  const encoded = atob(find('#program', HTMLElement).textContent || '');
  const packed = new Uint8Array(encoded.length).map((_, i) => encoded.charCodeAt(i));
  const program = await new Response(new Blob([packed]).stream().pipeThrough(new globals.DecompressionStream('gzip'))).arrayBuffer();
  const go = new globals.Go();
  go.run((await WebAssembly.instantiate(program, go.importObject)).instance);
}

/**
 * @param {FormDataEntryValue[]} files
 * @returns {Promise<Chosen[]>}
 */
function read(files) {
  return Promise.all(/** @type {File[]} */ (files).map(async (file) => ({ name: file.name, content: new Uint8Array(await file.arrayBuffer()) })));
}

/** @type {Promise<void> | null} */
let started = null;
let choices = 0; // of files, so that no verdict stands under others than it is about

/** @param {HTMLFormElement} form */
async function judge(form) {
  const [data, place, asked] = [new FormData(form), find('#verdict', HTMLElement), choices];
  place.replaceChildren();
  if (!withinLimit(form, data)) return;
  showBusy(form, form.dataset.busy || '');
  await (started = started || startProgram());
  const [trust, [evidence]] = await Promise.all([read(data.getAll('trust')), read(data.getAll('evidence'))]);
  await new Promise((resolve) => setTimeout(resolve, 50)); // to paint the progress before the judge takes the thread
  if (asked !== choices) return;
  const { verdict, problem } = globals.aeeJudge(trust, evidence);
  if (problem) {
    showProblem(form, problem);
    return;
  }
  showStatus(form);
  place.innerHTML = verdict || ''; // Go's templates have escaped it
  reveal(place);
}

const form = find('form', HTMLFormElement);
form.addEventListener('submit', (event) => {
  event.preventDefault();
  judge(form).catch((error) => showProblem(form, `Nothing was judged: ${error}. Choose the files again, or open this page in a current browser.`));
});
form.addEventListener('change', () => {
  choices++;
  showStatus(form);
  find('#verdict', HTMLElement).replaceChildren();
});
handleFiles();
document.documentElement.classList.add('ready');
