// All that is known of the chosen area, in one place.

/**
 * A unit's rank from the worst, and the ranks that are plausible.
 * @param {Figures} figures
 * @param {number} unit
 * @returns {[string, string][]}
 */
function rankFacts(figures, unit) {
  const own = figures.at('value', unit);
  if (Number.isNaN(own)) return [];
  const values = figures.level.labels.map((_, k) => figures.at('value', k)).filter(Number.isFinite);
  const rank =
    1 + values.filter(other => (figures.indicator.lowIsWorse ? other < own : other > own)).length;
  const ends = [
    Math.min(figures.at('rank_from', unit), rank),
    Math.max(figures.at('rank_to', unit), rank),
  ];
  return [
    [say('rank'), say('rank_of', numberText(rank), numberText(values.length))],
    [
      say('plausible_ranks'),
      ends.every(Number.isFinite) ? say('range', ...ends.map(numberText)) : '',
    ],
  ];
}

function drawCard() {
  const card = byId('card', HTMLElement);
  const [figures, unit] = [shown(), state.unit];
  if (unit < 0) return card.replaceChildren();
  const { level, indicator } = figures;
  const text = (/** @type {string} */ name) => figures.fullText(name, unit);
  const facts = [
    [say('region'), level.regions[unit]],
    [level.heading, level.names[unit] && level.labels[unit]],
    [say('interval'), figures.interval('value', unit)],
    [indicator.count, indicator.count && text('count')],
    [say('population'), text('population')],
    [say('sample'), text('n')],
    [say('layer_direct'), text('direct')],
    [say('change'), text(`change:${data.period}`)],
    ...rankFacts(figures, unit),
  ].filter(([, value]) => value);
  const value = figures.text('value', figures.at('value', unit)) || say('no_estimate');
  const [link, close] = ['copy_link', 'close'].map(key => make('button', {}, say(key)));
  const told = make('span', { role: 'status' });
  link.addEventListener('click', () => copyText(address(), told));
  close.addEventListener('click', () => update({ unit: -1 }));
  card.replaceChildren(
    make('h3', {}, unitName(level, unit)),
    make(
      'p',
      {},
      `${indicator.title}: `,
      make('strong', {}, value),
      ' ',
      markTags(figures.marks(unit)),
    ),
    make('dl', {}, ...facts.flatMap(([name, own]) => [make('dt', {}, name), make('dd', {}, own)])),
    make('div', { class: 'tools control' }, link, close, told),
  );
}
