// Files and the clipboard.

/**
 * @param {string} text
 * @param {string} name
 * @param {string} type
 */
function saveFile(text, name, type) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  make('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** @type {(drawing: Element, name: string) => void} */
const saveDrawing = (drawing, name) =>
  saveFile(new XMLSerializer().serializeToString(drawing), `${name}.svg`, 'image/svg+xml');

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function makeSvg(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, `${value}`);
  made.append(...children);
  return made;
}

/**
 * A page that is opened from a file, or over plain HTTP, may have no navigator.clipboard.
 * @param {string} text
 * @param {HTMLElement} told Says when it is done.
 */
function copyText(text, told) {
  /** @param {ClipboardEvent} event */
  const give = event => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
    told.textContent = say('copied');
    setTimeout(() => told.replaceChildren(), 4000);
  };
  document.addEventListener('copy', give);
  document.execCommand('copy');
  document.removeEventListener('copy', give);
}

/**
 * Rows for a spreadsheet. Text that it would run as a formula gets an apostrophe before it.
 * @param {(string | number)[][]} rows
 * @param {string} delimiter
 */
function delimited(rows, delimiter) {
  /** @param {string | number} value */
  const cell = value => {
    if (typeof value === 'number') return Number.isFinite(value) ? +value.toPrecision(12) : '';
    const text = /^[=+\-@\t\r]/.test(value) && !Number.isFinite(+value) ? `'${value}` : value;
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map(row => `${row.map(cell).join(delimiter)}\r\n`).join('');
}
