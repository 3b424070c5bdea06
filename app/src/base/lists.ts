export const distinct = <T>(items: Iterable<T>): T[] => [...new Set(items)];
export const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0);

/** Both ends are included. */
export const range = (first: number, last: number): number[] =>
  Array.from({ length: Math.max(0, last - first + 1) }, (_, i) => first + i);

export function remembered<K, V>(memory: Map<K, V>, key: K, make: () => V): V {
  if (!memory.has(key)) memory.set(key, make());
  return memory.get(key) as V;
}

/** One at a time, so that the first failure is the one that is reported. */
export async function inTurn<T, R>(items: Iterable<T>, step: (item: T) => Promise<R>): Promise<R[]> {
  const results = [];
  for (const item of items) results.push(await step(item));
  return results;
}

export interface Run<T> {
  first: T;
  last: T;
  items: T[];
}

/** The longest runs of neighbours that belong together. */
export function runs<T>(items: readonly T[], together: (before: T, after: T) => boolean): Run<T>[] {
  const found: Run<T>[] = [];
  for (const item of items) {
    const run = found.at(-1);
    if (run && together(run.last, item)) {
      run.last = item;
      run.items.push(item);
    } else {
      found.push({ first: item, last: item, items: [item] });
    }
  }
  return found;
}
