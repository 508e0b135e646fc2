import { find, showBusy, showProblem, showStatus, withinLimit } from './dom.js';

/** @param {string} html a page that the console has sent */
export function parse(html) {
  return new DOMParser().parseFromString(html, 'text/html');
}

/**
 * Sends a form, with its progress in view. An error stays in the form, beside
 * all that was typed.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} button
 * @returns {Promise<XMLHttpRequest | null>} null after an error
 */
export async function send(form, button) {
  const data = new FormData(form);
  if (button instanceof HTMLButtonElement && button.name) data.set(button.name, button.value);
  if (form.dataset.with) {
    new FormData(find(`#${form.dataset.with}`, HTMLFormElement)).forEach((value, name) => data.append(name, value));
  }
  if (form.getAttribute('aria-busy') || !withinLimit(form, data)) return null;

  const busy = form.dataset.busy || 'Working…';
  const request = new XMLHttpRequest(); // fetch does not say how much it has sent
  request.open('POST', (button && button.getAttribute('formaction')) || form.action);
  request.upload.onprogress = ({ loaded, total }) => {
    if (loaded < total) showBusy(form, 'Reading the files…', loaded / total);
    else showBusy(form, busy);
  };
  form.setAttribute('aria-busy', 'true');
  showBusy(form, busy);
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send(data);
  });
  form.removeAttribute('aria-busy');

  if (request.status === 200) {
    showStatus(form);
    return request;
  }
  const problem = parse(request.responseText).getElementById('problem');
  if (problem) showStatus(form, problem);
  else showProblem(form, 'The console did not answer. Check that “aee console” is still running, and that a chosen file has not changed or moved.');
  return null;
}
