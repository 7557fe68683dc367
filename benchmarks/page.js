// The report's size with 20,000 areas and four indicators, and how much longer it then takes to
// respond than with 200. A response lasts until the frame that shows it has been drawn.
const fs = require('node:fs');
const { launch, report, smallarea } = require('../tests/page/support.js');

/** @param {number} areas */
function pageOf(areas) {
  const words = (/** @type {string} */ line) => smallarea(...line.split(' '));
  words(`simulate --households ${30 * areas} --areas ${areas} --sample ${10 * areas} --out .`);
  const shared = '--survey survey.csv --area area --line line --weight weight --levels region,all';
  words(`eb ${shared} --census census.csv --formula welfare~x1+x2+x3 --fit f.json --out e.csv`);
  words(`direct ${shared} --y welfare --out d.csv`);
  return report(...'--estimates e.csv --direct d.csv --fit f.json --map areas.geojson'.split(' '));
}

/** In the page: the median milliseconds of each kind of response. */
async function responses() {
  const frame = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
  /** @param {(turn: number) => void} act */
  const timed = async act => {
    const times = [];
    for (let turn = 1; turn <= 11; ++turn) {
      await frame();
      const start = performance.now();
      act(turn);
      await frame();
      // Reading a pixel waits for the drawing itself.
      document.getElementById('map').getContext('2d').getImageData(0, 0, 1, 1);
      times.push(performance.now() - start);
    }
    return times.sort((a, b) => a - b)[5];
  };
  const [box, menu] = ['search', 'indicator'].map(id => document.getElementById(id));
  return {
    map: await timed(turn => document.querySelectorAll('#layers input')[turn % 3].click()),
    indicator: await timed(turn => {
      menu.selectedIndex = turn % 4;
      menu.dispatchEvent(new Event('change'));
    }),
    search: await timed(turn => {
      box.value = data.levels[0].labels[17 * turn];
      box.dispatchEvent(new Event('input'));
      box.dispatchEvent(new KeyboardEvent('keydown', { key: 'Enter' }));
    }),
  };
}

async function main() {
  const browser = await launch('chrome');
  const rows = [];
  for (const areas of [200, 20000]) {
    const address = pageOf(areas);
    const page = await browser.newPage();
    await page.setViewport({ width: 1280, height: 860 });
    const start = performance.now();
    await page.goto(address);
    const load = performance.now() - start;
    rows.push({
      MB: fs.statSync(new URL(address)).size / 1e6,
      load,
      ...(await page.evaluate(responses)),
    });
    await page.close();
  }
  await browser.close();
  for (const [name, small] of Object.entries(rows[0])) {
    const large = rows[1][name];
    console.log(
      `${name}: ${small.toFixed(1)} with 200 areas, ${large.toFixed(1)} with 20,000; ratio ${(large / small).toFixed(1)}`,
    );
  }
}

main();
