/**
 * Finds an element that the page is known to have.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} [within]
 * @returns {T}
 */
export function find(selector, type, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page has no ${selector}`);
  return element;
}

/**
 * Makes an element. Its strings stay text.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * Shows in a form that it is working.
 * @param {HTMLFormElement} form
 * @param {string} words
 * @param {number} [fraction] how far it has come, if that is known
 */
export function showBusy(form, words, fraction) {
  const bar = make('progress', '');
  if (fraction !== undefined) bar.value = fraction;
  showStatus(form, bar, words);
}

/**
 * @param {HTMLFormElement} form
 * @param {string} words
 */
export function showProblem(form, words) {
  showStatus(form, make('p', 'notice bad', words));
}

/**
 * @param {HTMLFormElement} form
 * @param {...(Node | string)} content
 */
export function showStatus(form, ...content) {
  find('.status', HTMLElement, form).replaceChildren(...content);
}

/**
 * Moves the focus to an answer, and scrolls only as far as it takes to show its start.
 * @param {HTMLElement} place
 */
export function reveal(place) {
  place.focus({ preventScroll: true });
  if (place.firstElementChild) place.firstElementChild.scrollIntoView({ block: 'nearest' });
}

/**
 * Refuses files past a form's limit before anything is read or sent.
 * @param {HTMLFormElement} form
 * @param {FormData} data
 */
export function withinLimit(form, data) {
  const limit = Number(form.dataset.limit || Infinity);
  let size = 0;
  data.forEach((value) => { size += value instanceof File ? value.size : 0; });
  const mebibytes = (/** @type {number} */ bytes) => `${Math.ceil(bytes / 2 ** 20).toLocaleString('en')} MiB`;
  if (size > limit) showProblem(form, `These files have ${mebibytes(size)}, and the limit is ${mebibytes(limit)}. Check that they are the right ones, or choose fewer.`);
  return size <= limit;
}

/** Lets files be dropped on a .drop, or anywhere on a page that takes only one kind, and lets data-save buttons save. */
export function handleFiles() {
  const inputFor = (/** @type {DragEvent} */ event) => {
    const zone = event.target instanceof Element && event.target.closest('.drop');
    const inputs = (zone || document).querySelectorAll('input[type=file]');
    return inputs.length === 1 && inputs[0] instanceof HTMLInputElement ? inputs[0] : null;
  };
  document.addEventListener('dragover', (event) => event.preventDefault());
  document.addEventListener('drop', (event) => {
    const input = inputFor(event);
    if (!event.dataTransfer || event.dataTransfer.files.length === 0) return;
    event.preventDefault(); // the browser would leave the page to show the file
    if (!input) return;
    if (!input.multiple && event.dataTransfer.files.length > 1 && input.form) {
      showProblem(input.form, 'That place takes one file at a time.');
      return;
    }
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event('change', { bubbles: true }));
  });
  document.addEventListener('click', ({ target }) => {
    if (!(target instanceof HTMLElement) || !target.dataset.save) return;
    const link = make('a', '');
    link.download = target.dataset.save;
    link.href = URL.createObjectURL(new Blob([target.dataset.content || ''], { type: 'application/octet-stream' }));
    link.click();
    URL.revokeObjectURL(link.href);
  });
}
