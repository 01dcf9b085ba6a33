// Which bundle a command runs from. Those whose start is not measured share one, so that the package is small.

/** By the bundle's name. `tsopt` and `tslli` also have a smaller bundle of their own. */
const SHARED_BUNDLES = {
  tsllvmc: ['tsllvmc', 'tsbugpoint', 'tsopt', 'tslli'],
  modules: ['tsllvm-ar', 'tsllvm-diff', 'tsllvm-extract', 'tsllvm-link', 'tsllvm-nm', 'tsllvm-tv'],
};
/** The flags for which these need the shared one: plugins take the whole library, and the checker is large. */
const FLAGS_FOR_SHARED = { tsopt: ['load', 'validate', 'mcpu', 'mattr'], tslli: ['check'] };

/** The bundles that hold a command, its own first. */
function bundlesOf(command) {
  const shared = Object.keys(SHARED_BUNDLES).filter((name) => SHARED_BUNDLES[name].includes(command));
  return shared.length === 0 || command in FLAGS_FOR_SHARED ? [command, ...shared] : shared;
}

module.exports = { bundlesOf, FLAGS_FOR_SHARED, SHARED_BUNDLES };
