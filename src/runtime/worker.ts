// The entry point of each thread in the pool.
import { workerData } from "piscina";
import { adoptKernelModule } from "./kernels.js";
import { callTask } from "./task.js";

adoptKernelModule(workerData as WebAssembly.Module);

export default callTask;
