// A synthetic country of squares, its report, and a browser to open that in.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const puppeteer = require('puppeteer-core');

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'smallarea-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
const write = (name, text) => fs.writeFileSync(path.join(folder, name), text);
const smallarea = (...words) =>
  execFileSync(process.env.SMALLAREA_PROGRAM, words, { cwd: folder, stdio: 'pipe' });

const markup = "</script><img src=x onerror='document.title=1'>&amp;";
const names = [
  'Girardota',
  'San José',
  'Girardot',
  'San José del Río',
  'Quibdó',
  markup,
  '=1+1',
  'Envigado',
];

/**
 * 300 squares in 15 rows, three rows to a region. Area k has the code 1000 + k, a rate that rises
 * with k, and 1,000 people. The last ten have no sample, and the very last is extrapolated.
 */
function writeCountry() {
  const regions = ['Chocó', 'Cauca', 'Meta', 'Huila', 'Sucre'];
  const rows = ['level,area,indicator,estimate,se,lower,upper,n,population,extrapolated'];
  const features = Array.from({ length: 300 }, (_, k) => {
    const [x, y, region] = [1000 * (k % 20), 1000 * Math.floor(k / 20), Math.floor(k / 60)];
    const rate = 0.02 + 0.002 * k;
    const margin = k < 290 ? 0.02 : 0.38;
    // Envigado's standard error is far more than its interval would suggest.
    const se = k === 7 ? 0.032 : margin / 1.96;
    const rest = [k < 290 ? 20 : 0, 1000, k === 299 ? 1 : 0];
    rows.push(['area', 1000 + k, 'fgt0', rate, se, rate - margin, rate + margin, ...rest].join());
    rows.push(['area', 1000 + k, 'mean', 9000 - 10 * k, 100, '', '', ...rest].join());
    const name =
      k === 100
        ? 'San José'
        : (names[k] ??
          `Villa ${'abcdefghijklmnopqrst'[k % 20]}${'abcdefghijklmnop'[Math.floor(k / 20)]}`);
    const ring = [
      [x, y],
      [x + 1000, y],
      [x + 1000, y + 1000],
      [x, y + 1000],
      [x, y],
    ];
    const properties = {
      area: 1000 + k,
      name,
      zone_code: `0${region + 1}`,
      region: regions[region],
    };
    return { properties, geometry: { type: 'Polygon', coordinates: [ring] } };
  });
  regions.forEach((_, k) =>
    rows.push(`zone,0${k + 1},fgt0,${0.08 + 0.12 * k},0.01,,,1200,60000,0`),
  );
  write('e.csv', rows.join('\n'));
  write('m.json', JSON.stringify({ features }));
}

let made = 0;

/** The address of a report. */
function report(...options) {
  const name = `report${made++}.html`;
  smallarea('report', '--out', name, ...options);
  return `file://${path.join(folder, name)}`;
}

/** Undefined if it is not installed. */
async function launch(browser) {
  const executablePath = (browser === 'chrome' ? ['chromium'] : ['firefox-esr', 'firefox'])
    .flatMap(name => process.env.PATH.split(':').map(place => path.join(place, name)))
    .find(fs.existsSync);
  const args = browser === 'chrome' ? ['--no-sandbox', '--disable-component-update'] : [];
  return executablePath && puppeteer.launch({ browser, executablePath, args });
}

module.exports = { folder, launch, markup, report, smallarea, write, writeCountry };
