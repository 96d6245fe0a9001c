// Connecting to a headset, a board or the demo. Each must be asked for by a tap.

import { loaded } from "./facts.js";
import { museDecoder, unicornDecoder } from "./packets.js";

/**
 * @typedef {import("../edge-ad.js").Block} Block
 * @typedef {{blocks: (blocks: Block[]) => void, lost: () => void}} Listener
 * @typedef {{board: string, close: () => Promise<void>, restart?: () => void}} Connection
 * @typedef {{text: string, boards: string[], needs: "serial" | "bluetooth" | null, connect: (listener: Listener) => Promise<Connection>}} Source
 */

const MUSE_SERVICE = 0xfe8d;
const SERIAL = { baudRate: 115_200, bufferSize: 2 ** 16 };
const CYTON_QUIET_MS = 400;
const CYTON_REPLY_MS = 5000;
const UNICORN = { start: [0x61, 0x7c, 0x87], stop: [0x63, 0x5c, 0xc5] };
const DEMO_TICK_MS = 100;

/** @type {(text: string) => number[]} */
const ascii = (text) => [...new TextEncoder().encode(text)];
/** @type {(ms: number) => Promise<void>} */
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @type {Source["connect"]} */
async function connectMuse({ blocks, lost }) {
  const device = await /** @type {NonNullable<Navigator["bluetooth"]>} */ (navigator.bluetooth).requestDevice({ filters: [{ services: [MUSE_SERVICE] }] });
  const close = async () => {
    device.removeEventListener("gattserverdisconnected", lost);
    device.gatt.disconnect();
  };
  try {
    const service = await (await device.gatt.connect()).getPrimaryService(MUSE_SERVICE);
    /** @type {(number: number) => Promise<BluetoothCharacteristic>} */
    const characteristic = (number) => service.getCharacteristic(`273e000${number}-4c4d-454d-96be-f03bac821358`);
    const [control, decode] = [await characteristic(1), museDecoder()];
    await control.startNotifications();
    for (let channel = 0; channel < 4; channel++) {
      const electrode = await characteristic(3 + channel);
      electrode.addEventListener("characteristicvaluechanged", () => electrode.value && blocks(decode(channel, electrode.value)));
      await electrode.startNotifications();
    }
    for (const command of ["h", "p21", "s", "d"]) await control.writeValue(Uint8Array.of(command.length + 1, ...ascii(`${command}\n`)));
  } catch (cause) {
    await close();
    throw new Error("The Muse did not connect. Switch it off and on, and close other apps that use it. The newest Muse S is not supported.", { cause });
  }
  device.addEventListener("gattserverdisconnected", lost);
  return { board: "muse", close };
}

/**
 * @param {(bytes: Uint8Array) => void} take
 * @param {() => void} lost
 * @param {number[]} farewell Stops the device.
 * @returns {Promise<{write: (bytes: number[]) => Promise<void>, close: () => Promise<void>}>}
 */
async function openPort(take, lost, farewell) {
  const port = await /** @type {NonNullable<Navigator["serial"]>} */ (navigator.serial).requestPort();
  await port.open(SERIAL).catch((cause) => {
    throw new Error("The port cannot be opened. Close other programs that use it, and try again.", { cause });
  });
  const writer = /** @type {WritableStream<Uint8Array>} */ (port.writable).getWriter();
  /** @type {ReadableStreamDefaultReader<Uint8Array> | undefined} */
  let reader;
  let isClosing = false;
  const reading = (async () => {
    // After an overrun the port has a new stream, and after it is unplugged none.
    for (let stream, last; (stream = port.readable) && stream !== last && !isClosing; last = stream) {
      reader = stream.getReader();
      try {
        for (let next; !(next = await reader.read()).done; ) take(next.value);
      } catch {
        // The decoder counts what was lost.
      }
      reader.releaseLock();
    }
    if (!isClosing) lost();
  })();
  /** @type {(bytes: number[]) => Promise<void>} */
  const write = (bytes) => writer.write(Uint8Array.from(bytes));
  const close = async () => {
    isClosing = true;
    await Promise.allSettled([write(farewell), reader?.cancel(), reading]);
    writer.releaseLock();
    await port.close().catch(() => {}); // it may be gone
  };
  return { write, close };
}

/** @type {Source["connect"]} */
async function connectCyton({ blocks, lost }) {
  let heard = "";
  /** @type {(bytes: Uint8Array) => void} */
  let take = (bytes) => void (heard = (heard + new TextDecoder("latin1").decode(bytes)).slice(-2000));
  const port = await openPort((bytes) => take(bytes), lost, ascii("s"));
  try {
    // It may be streaming already, or hold another program's settings.
    await port.write(ascii("s"));
    await pause(CYTON_QUIET_MS);
    heard = "";
    await port.write(ascii("v"));
    const hasBanner = () => /OpenBCI[^]*\$\$\$/.test(heard);
    for (let waited = 0; waited < CYTON_REPLY_MS && !hasBanner(); waited += 50) await pause(50);
    if (!hasBanner()) throw new Error("No Cyton answers. Switch the board to PC and the dongle to GPIO 6, and try again.");
    const hasDaisy = heard.includes("On Daisy");
    const decode = await (await loaded).model.cytonDecoder(hasDaisy ? 16 : 8);
    take = (bytes) => blocks(decode(bytes));
    await port.write(ascii("b"));
    return { board: hasDaisy ? "cyton-daisy" : "cyton", close: port.close };
  } catch (error) {
    await port.close();
    throw error;
  }
}

/** @type {Source["connect"]} */
async function connectUnicorn({ blocks, lost }) {
  const decode = unicornDecoder();
  const port = await openPort((bytes) => blocks(decode(bytes)), lost, UNICORN.stop);
  await port.write(UNICORN.start);
  return { board: "unicorn", close: port.close };
}

/**
 * Its recordings look healthy and slowed in turn.
 * @type {Source["connect"]}
 */
async function connectDemo({ blocks }) {
  const { model, facts, demo } = await loaded;
  const { channels, sfreq } = /** @type {import("../edge-ad.js").Input} */ (model.inputs.find(({ board }) => board === "demo"));
  const half = demo.length / 2;
  let [turn, began, nSent] = [1, performance.now(), 0];
  const timer = setInterval(() => {
    const nDue = channels.length * Math.floor(((performance.now() - began) * sfreq) / 1000);
    const frames = Array.from({ length: Math.min(nDue - nSent, half) }, (_, index) => facts.demo_microvolts * demo[(turn % 2) * half + ((nSent + index) % half)]);
    nSent = nDue;
    blocks([{ frames, missing: 0 }]);
  }, DEMO_TICK_MS);
  return { board: "demo", close: async () => clearInterval(timer), restart: () => void ([turn, began, nSent] = [turn + 1, performance.now(), 0]) };
}

/** @type {Source[]} */
export const SOURCES = [
  { text: "Muse", boards: ["muse"], needs: "bluetooth", connect: connectMuse },
  { text: "Cyton", boards: ["cyton", "cyton-daisy"], needs: "serial", connect: connectCyton },
  { text: "Unicorn", boards: ["unicorn"], needs: "serial", connect: connectUnicorn },
  { text: "Demo with synthetic EEG", boards: ["demo"], needs: null, connect: connectDemo },
];
