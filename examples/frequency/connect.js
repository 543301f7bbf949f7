import { options } from "@frequency-chain/api-augment";
import { ApiPromise, HttpProvider, WsProvider } from "@polkadot/api";

// The defaults are the ports of `freehold dev`.
export const gateway = process.env.FREEHOLD_NODE ?? "http://127.0.0.1:7420";
const url = process.env.FREQUENCY_URL ?? "ws://127.0.0.1:7424";

export function connect() {
  const provider = url.startsWith("ws") ? new WsProvider(url) : new HttpProvider(url);
  return new ApiPromise({ ...options, provider, noInitWarn: true }).isReadyOrError;
}
