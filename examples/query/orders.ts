// A made-up table, and a query in the manner of TPC-H's sixth.

import type { Query } from './compiler.ts';

export function makeOrders(rows: number) {
  let state = 1;
  const random = (limit: number): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  return {
    day: Int32Array.from({ length: rows }, () => random(1000)),
    quantity: Int32Array.from({ length: rows }, () => 1 + random(50)),
    price: Float64Array.from({ length: rows }, () => random(4000) / 4),
    discount: Float64Array.from({ length: rows }, () => random(8) / 64),
  };
}

export const DISCOUNTS: Query = {
  sum: ['*', 'price', 'discount'],
  where: ['and', ['and', ['>=', 'day', 200], ['<', 'day', 565]], ['<', 'quantity', 24]],
};

/** The same query, written out in JavaScript. */
export function discountsInJavaScript({
  day,
  quantity,
  price,
  discount,
}: ReturnType<typeof makeOrders>): [bigint, number] {
  let [count, sum] = [0, 0];
  for (let row = 0; row < day.length; row++) {
    if (day[row]! >= 200 && day[row]! < 565 && quantity[row]! < 24) {
      count++;
      sum += price[row]! * discount[row]!;
    }
  }
  return [BigInt(count), sum];
}
