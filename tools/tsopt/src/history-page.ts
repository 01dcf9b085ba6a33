// The page that -view-passes writes. The IR reaches it as JSON and is only ever set as text, never as markup.

import style from '@tsllvm/pass-view/page.css?bundled';
import script from '@tsllvm/pass-view/page.ts?bundled';
import type { PassHistory } from '@tsllvm/transforms';

/** A page that needs no other file. */
export function historyToHtml({ functions, isTruncated }: PassHistory, title: string): string {
  const data = JSON.stringify({ title, functions, isTruncated }).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>Passes</title>
<style>${style}</style>
<body>
<script type="application/json" id="data">${data}</script>
<script>${script}</script>
</html>
`;
}
