/** The functions of a package, which is loaded when the first of them is called. */
const onFirstUse = (path, ...names) =>
  names.map((name) => `exports.${name} = (...args) => require('${path}').${name}(...args);`).join('\n');

/** Packages that would slow the app's start, and what is bundled in place of each. */
const NARROWED = {
  // durable-functions takes one function of it.
  validator: "exports.isURL = require('validator/lib/isURL');",
  // durable-functions needs it only for a host without a name.
  'lodash/cloneDeep': "module.exports = (value) => require('lodash/cloneDeep')(value);",
  // The Durable client's, which no orchestrator and few activity functions use.
  axios: `${onFirstUse('axios', 'create')}\nexports.default = exports;`,
  // For the type of a form upload in axios. The app makes none, and false is its answer for an unknown type.
  'mime-types': 'exports.lookup = () => false;',
  // For YARN's log pages and the gateway's error pages.
  'html-entities': onFirstUse('html-entities', 'decode', 'decodeEntity'),
};

export const narrowImports = {
  name: 'narrow-imports',
  setup(build) {
    const filter = new RegExp(`^(${Object.keys(NARROWED).join('|')})$`);
    build.onResolve({ filter }, ({ path, resolveDir, namespace }) =>
      namespace === 'narrowed' ? undefined : { path, namespace: 'narrowed', pluginData: resolveDir },
    );
    build.onLoad({ filter, namespace: 'narrowed' }, ({ path, pluginData }) => ({
      contents: NARROWED[path],
      resolveDir: pluginData,
    }));
  },
};
