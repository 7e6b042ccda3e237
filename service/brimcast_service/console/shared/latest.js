// Answers come in any order. One that is no longer wanted ends the work that waited for it, and draws nothing.

// Thrown in place of such an answer. It is no failure, so it is never shown.
export class Superseded extends Error {}

// What the promise gives, or throws, provided that `isWanted()` is still true by then.
export async function ifWanted(promise, isWanted) {
  await Promise.allSettled([promise]);
  if (!isWanted()) throw new Superseded();
  return promise;
}

// A run of requests, of which only the last counts.
export class Latest {
  #turn = 0;

  only(promise) {
    const turn = ++this.#turn;
    return ifWanted(promise, () => turn === this.#turn);
  }

  // Makes the request that is under way unwanted.
  drop() {
    this.#turn += 1;
  }
}
