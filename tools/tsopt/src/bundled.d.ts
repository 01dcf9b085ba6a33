/** See scripts/bundled-text.mjs. */
declare module '*?bundled' {
  const text: string;
  export default text;
}
