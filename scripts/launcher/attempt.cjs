/** For what only saves time, and so may fail in silence. */
exports.attempt = (action) => {
  try {
    return action();
  } catch {
    return undefined;
  }
};
