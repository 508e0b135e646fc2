import { find, showBusy, showProblem, showStatus, withinLimit } from './dom.js';

/** @param {string} html a page that the console has sent */
export function parse(html) {
  return new DOMParser().parseFromString(html, 'text/html');
}

/** @type {WeakMap<HTMLFormElement, XMLHttpRequest>} */
const running = new WeakMap();

/**
 * Gives up a form's request, whose answer would be about other input than the form has.
 * @param {HTMLFormElement} form
 */
export function abandon(form) {
  const request = running.get(form);
  if (!request) return;
  running.delete(form);
  request.abort();
  showStatus(form);
}

/**
 * A form's fields. A time is sent with its zone, which need not be the console's.
 * @param {HTMLFormElement} form
 */
function fields(form) {
  const data = new FormData(form);
  form.querySelectorAll('input').forEach((input) => {
    if (input.type === 'datetime-local' && input.value) data.set(input.name, new Date(input.value).toISOString());
  });
  return data;
}

/**
 * Shows how far the console has come with a form's request, until that ends.
 * @param {HTMLFormElement} form
 * @param {XMLHttpRequest} request
 * @param {string} work the request's name
 */
function follow(form, request, work) {
  setTimeout(async () => {
    if (running.get(form) !== request) return;
    /** @type {{doing: string, done: number, total: number} | null} */
    const headway = await fetch(find('main', HTMLElement).dataset.progress + work).then((answer) => answer.json()).catch(() => null);
    if (headway && headway.doing && running.get(form) === request) {
      const { doing, done, total } = headway;
      if (total) showBusy(form, `${doing}… ${Math.floor(100 * done / total)}%`, done / total);
      else showBusy(form, `${doing}… ${done.toLocaleString('en')}`);
    }
    follow(form, request, work);
  }, 500);
}

/**
 * Sends a form, with its progress in view. An error stays in the form, beside
 * all that was typed. A form with files of its own is a question, which replaces
 * the one before; any other is an act, which is not sent twice.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} button
 * @returns {Promise<XMLHttpRequest | null>} null after an error, or if it was given up
 */
export async function send(form, button) {
  const data = fields(form);
  if (button instanceof HTMLButtonElement && button.name) data.set(button.name, button.value);
  if (form.dataset.with) {
    fields(find(`#${form.dataset.with}`, HTMLFormElement)).forEach((value, name) => data.append(name, value));
  }
  if (form.querySelector('[type=file]')) abandon(form);
  if (running.has(form) || !withinLimit(form, data)) return null;

  const busy = form.dataset.busy || 'Working…';
  const request = new XMLHttpRequest(); // fetch does not say how much it has sent
  request.open('POST', (button && button.getAttribute('formaction')) || form.action);
  const work = crypto.getRandomValues(new Uint32Array(2)).join('-');
  request.setRequestHeader('Aee-Work', work);
  request.upload.onprogress = ({ loaded, total }) => {
    if (loaded < total) showBusy(form, 'Reading the files…', loaded / total);
    else showBusy(form, busy);
  };
  running.set(form, request);
  showBusy(form, busy);
  follow(form, request, work);
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send(data);
  });
  if (running.get(form) !== request) return null;
  running.delete(form);

  if (request.status === 200) {
    showStatus(form);
    return request;
  }
  const problem = parse(request.responseText).getElementById('problem');
  if (problem) showStatus(form, problem);
  else showProblem(form, 'The console did not answer. Check that “aee console” is still running, and that a chosen file has not changed or moved.');
  return null;
}
