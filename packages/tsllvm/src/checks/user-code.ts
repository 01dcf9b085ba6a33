// The IR's classes serve both users and tsllvm itself, whose calls need no checks. This tells whose code is running.

export const running = { isUserCode: true };

export function runAs<Result>(
  isUserCode: boolean,
  action: (...values: never[]) => Result,
  self: unknown,
  values: readonly unknown[],
): Result {
  const before = running.isUserCode;
  running.isUserCode = isUserCode;
  try {
    return Reflect.apply(action, self, values);
  } finally {
    running.isUserCode = before;
  }
}

/** A user's callback, whose calls are checked although the library calls it. */
export function asUserCode<Result>(action: (...values: never[]) => Result): (...values: never[]) => Result {
  return function (this: unknown, ...values) {
    return runAs(true, action, this, values);
  };
}
