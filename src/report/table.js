// The table of every area.

/** @typedef {{name: string, heading: string, value: (unit: number) => string | number}} Column */

/**
 * @param {Figures} figures
 * @param {boolean} forFile Whether to have the label first, and the standard error.
 * @returns {Column[]}
 */
function columnsOf(figures, forFile) {
  const { level, indicator } = figures;
  /** @type {(name: string, heading: string, texts: string[]) => Column[]} */
  const texts = (name, heading, all) =>
    all.length > 0 ? [{ name, heading, value: unit => all[unit] }] : [];
  /** @type {(name: string, heading: string, needs?: string) => Column[]} */
  const numbers = (name, heading, needs = name) =>
    heading && figures.has(needs)
      ? [{ name, heading, value: unit => figures.number(name, unit) }]
      : [];
  const [label, name] = [
    texts('label', level.heading, level.labels),
    texts('name', say('name'), level.names),
  ];
  const region = texts('region', say('region'), level.regions);
  return [
    ...(forFile || name.length === 0
      ? [...label, ...name, ...region]
      : [...name, ...region, ...label]),
    ...numbers('value', say('estimate')),
    ...numbers('value_lower', say('lower')),
    ...numbers('value_upper', say('upper')),
    ...(forFile
      ? numbers('se', say('se'))
      : [...numbers('margin', say('layer_se'), 'se'), ...numbers('cv', say('cv'), 'se')]),
    ...numbers(`change:${data.period}`, say('change')),
    ...numbers(`change_se:${data.period}`, say('change_se')),
    ...numbers('count', indicator.count, 'population'),
    ...numbers('n', say('sample')),
    ...numbers('population', say('population')),
    { name: 'marks', heading: say('flag'), value: unit => figures.marks(unit).join(', ') },
  ];
}

/**
 * The units in the order that is asked for, with those that lack the figure last.
 * @param {Figures} figures
 */
function sortedUnits(figures) {
  const column = columnsOf(figures, false).find(own => own.name === state.sort.replace(/^-/, ''));
  if (!column) return figures.units();
  const sign = state.sort.startsWith('-') ? -1 : 1;
  const collator = new Intl.Collator(undefined, { numeric: true });
  const values = figures.level.labels.map((_, unit) => column.value(unit));
  const lacks = values.map(value => (value === '' || Number.isNaN(value) ? 1 : 0));
  return figures.units().sort((a, b) => {
    if (lacks[a] || lacks[b]) return lacks[a] - lacks[b];
    const [one, other] = [values[a], values[b]];
    return sign * (typeof one === 'number' ? one - +other : collator.compare(one, `${other}`));
  });
}

/** @param {Column} column */
function headingOf(column) {
  const order = { [column.name]: 'ascending', [`-${column.name}`]: 'descending' }[state.sort];
  const button = make('button', { id: `sort-${column.name}` }, column.heading);
  button.addEventListener('click', () => {
    update({ sort: order === 'ascending' ? `-${column.name}` : column.name });
    byId(button.id, HTMLElement).focus();
  });
  return make('th', { scope: 'col', ...(order && { 'aria-sort': order }) }, button);
}

/** @param {(level: number, unit: number) => void} choose */
function startTable(choose) {
  const usualRows = 200;
  const more = byId('more', HTMLButtonElement);
  let [expanded, printing] = [false, false];

  function draw() {
    const figures = shown();
    const [columns, units] = [columnsOf(figures, false), sortedUnits(figures)];
    const listed = expanded || printing ? units : units.slice(0, usualRows);
    const body = make('tbody', {});
    for (const unit of listed) {
      const cells = columns.map((column, k) => {
        const value = column.value(unit);
        if (typeof value === 'number') return make('td', {}, figures.text(column.name, value));
        if (k > 0) return make('td', { class: 'words' }, value);
        const button = make('button', {}, value || figures.level.labels[unit]);
        button.addEventListener('click', () => choose(state.level, unit));
        return make('th', { scope: 'row' }, button);
      });
      body.append(make('tr', figures.marks(unit).length > 0 ? { class: 'marked' } : {}, ...cells));
    }
    const counts = [listed.length, units.length].map(numberText);
    more.hidden = listed.length === units.length;
    more.textContent = say('show_all', counts[1]);
    const caption = more.hidden ? [] : [make('caption', {}, say('rows_shown', ...counts))];
    // Chromium repeats no button on the later pages of a print.
    const headings = columns.map(own => {
      const heading = printing ? make('th', {}, own.heading) : headingOf(own);
      heading.classList.toggle('words', typeof own.value(0) === 'string');
      return heading;
    });
    const head = make('thead', {}, make('tr', {}, ...headings));
    byId('table-title', HTMLElement).textContent = say(
      'layer_title',
      figures.indicator.title,
      say('all_areas'),
    );
    byId('rows', HTMLElement).replaceChildren(make('table', {}, ...caption, head, body));
  }

  /** @param {string} delimiter */
  function allRows(delimiter) {
    const figures = shown();
    const columns = columnsOf(figures, true);
    const rows = sortedUnits(figures).map(unit => [
      ...columns.map(own => own.value(unit)),
      figures.indicator.title,
    ]);
    return delimited([[...columns.map(own => own.heading), say('indicator')], ...rows], delimiter);
  }

  more.addEventListener('click', () => {
    expanded = true;
    draw();
  });
  for (const type of ['beforeprint', 'afterprint']) {
    addEventListener(type, () => {
      printing = type === 'beforeprint';
      draw();
    });
  }
  byId('copy', HTMLElement).addEventListener('click', () =>
    copyText(allRows('\t'), byId('told', HTMLElement)),
  );
  // The byte-order mark makes Excel read UTF-8.
  byId('download', HTMLElement).addEventListener('click', () =>
    saveFile(
      `\ufeff${allRows(',')}`,
      `${shown().indicator.name}-${shown().level.name}.csv`,
      'text/csv',
    ),
  );
  follow(['indicator', 'level', 'sort'], draw);
}
