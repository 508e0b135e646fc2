// What every page does. A form's data attributes say how it is sent:
//
//   data-confirm  on a button: the question to ask first
//   data-into     the element that takes the answer; otherwise it is the next page
//   data-with     another form, whose fields and files go along
//   data-auto     send it as soon as it is shown
//   data-eager    send it as soon as its files are chosen
//   data-watch    on any element: the address of this page, to follow its changes
import { find, handleFiles, reveal } from './dom.js';
import { startJunction } from './junction.js';
import { abandon, parse, send } from './send.js';

const main = find('main', HTMLElement);
const watchMillis = 3000;

/**
 * @param {HTMLElement} button
 * @param {string} question
 * @returns {Promise<boolean>}
 */
function confirmed(button, question) {
  const dialog = find('#confirm', HTMLDialogElement);
  const yes = find('[value=yes]', HTMLButtonElement, dialog);
  find('#question', HTMLElement).textContent = question;
  yes.textContent = button.textContent;
  yes.className = button.className || 'primary';
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener('close', () => resolve(dialog.returnValue === 'yes'), { once: true }));
}

/**
 * @param {HTMLElement} place
 * @param {Document} page
 */
function put(place, page) {
  place.replaceChildren(...Array.from(find('main', HTMLElement, page).childNodes));
  if (place === main) {
    document.title = page.title;
    find('nav', HTMLElement).replaceWith(find('nav', HTMLElement, page));
  }
  start(place);
}

/**
 * Removes an answer that is about other input than the form now has. A form that
 * is itself part of that answer stays, since it shows what went wrong.
 * @param {HTMLFormElement} form
 */
function forget(form) {
  const place = form.dataset.into ? find(`#${form.dataset.into}`, HTMLElement) : null;
  if (place && !place.contains(form)) place.replaceChildren();
}

/** Whether the user has begun something that a new page would take away. */
function inUse() {
  return Boolean(document.querySelector('dialog[open], main details[open]'));
}

/**
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} button null if the page itself sends the form
 */
async function submit(form, button) {
  if (button && button.dataset.confirm && !await confirmed(button, button.dataset.confirm)) return;
  const answer = await send(form, button);
  if (!answer && button && form.contains(button)) forget(form);
  if (!answer || !(button || form.isConnected)) return; // what the user did is shown whatever has changed since
  const into = form.dataset.into;
  if (!into && !button && inUse()) {
    setTimeout(() => form.isConnected && submit(form, null), watchMillis);
    return;
  }
  const place = into ? find(`#${into}`, HTMLElement) : main;
  const address = answer.getResponseHeader('Content-Location');
  if (address && !into && address !== location.pathname) history.pushState(null, '', address);
  put(place, parse(answer.responseText));
  if (button) reveal(place);
  if (button && !into) scrollTo(0, 0); // where the page says what was done
}

/** @param {HTMLElement} marker */
function watch(marker) {
  setTimeout(async () => {
    if (!marker.isConnected) return;
    const answer = document.hidden || inUse() ? null : await fetch(marker.dataset.watch || '').catch(() => null);
    const page = answer && answer.ok ? parse(await answer.text()) : null;
    const facts = (/** @type {ParentNode} */ root) => find('main .columns', HTMLElement, root).textContent;
    if (page && marker.isConnected && !inUse() && facts(page) !== facts(document)) put(main, page);
    else watch(marker);
  }, watchMillis);
}

/** @param {HTMLElement} place */
function start(place) {
  place.querySelectorAll('[data-auto], [data-watch], #junction').forEach((element) => {
    if (element instanceof HTMLFormElement) submit(element, null);
    else if (element.id === 'junction') startJunction();
    else if (element instanceof HTMLElement) watch(element);
  });
}

document.addEventListener('submit', (event) => {
  const form = event.target;
  if (event.defaultPrevented || !(form instanceof HTMLFormElement) || form.method !== 'post') return;
  event.preventDefault();
  submit(form, event.submitter || form);
});
document.addEventListener('change', ({ target }) => {
  if (!(target instanceof HTMLInputElement) || target.type !== 'file' || !target.form) return;
  abandon(target.form);
  forget(target.form);
  if ('eager' in target.form.dataset && target.value) submit(target.form, target);
}, { capture: true }); // before a page's own listener sends the new files
window.addEventListener('popstate', () => location.hash || location.reload());
handleFiles();
document.documentElement.classList.add('ready');
start(main);
