import { claim, defineTask } from "../../dist/runtime/task.js";

/** The thread with the first piece dies; the other waits for it without end. */
export const dieOrWait = defineTask(import.meta.url, function dieOrWait(share) {
  for (const piece of claim(share)) {
    if (piece === 0) process.exit(1);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  }
});
