export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Fills a menu with titles, by their values. */
export function menu<Value extends string>(
  id: string,
  titles: Readonly<Record<Value, string | { readonly title: string }>>,
  onChoose: (value: Value) => void,
): HTMLSelectElement {
  const select = byId<HTMLSelectElement>(id);
  for (const [value, entry] of Object.entries<string | { readonly title: string }>(titles))
    select.add(new Option(typeof entry === 'string' ? entry : entry.title, value));
  select.onchange = () => onChoose(select.value as Value);
  return select;
}
