// Runs the CLI, which uses the native API. An object among the arguments is sent as standard input.
const { execFileSync } = require('node:child_process');

module.exports = function freehold(...args) {
  const file = args.find((arg) => Object.getPrototypeOf(arg) === Object.prototype);
  const words = args.map((arg) => (arg === file ? '-' : arg.toString()));
  return JSON.parse(execFileSync(process.env.FREEHOLD_BINARY, [...words, '--json'], { input: JSON.stringify(file) ?? '' }));
};
