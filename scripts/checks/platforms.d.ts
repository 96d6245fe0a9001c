// The few parts of Node and of Chrome's device interfaces that we use, which TypeScript lacks.

declare module "node:fs/promises" {
  export function readFile(path: URL): Promise<Uint8Array>;
}
declare module "node:readline" {
  export function createInterface(options: { input: unknown; crlfDelay: number }): AsyncIterable<string>;
}
declare module "node:process" {
  const process: { argv: string[]; stdin: unknown; exit(status: number): never; stdout: { on(event: "error", listener: () => void): void } };
  export default process;
}

interface SerialPort {
  readable: ReadableStream<Uint8Array> | null;
  writable: WritableStream<Uint8Array> | null;
  open(options: { baudRate: number; bufferSize: number }): Promise<void>;
  close(): Promise<void>;
}
interface BluetoothCharacteristic extends EventTarget {
  value?: DataView;
  startNotifications(): Promise<unknown>;
  writeValue(value: Uint8Array): Promise<void>;
}
interface BluetoothDevice extends EventTarget {
  gatt: {
    connect(): Promise<{ getPrimaryService(id: number): Promise<{ getCharacteristic(id: string): Promise<BluetoothCharacteristic> }> }>;
    disconnect(): void;
  };
}
interface Navigator {
  serial?: { requestPort(): Promise<SerialPort> };
  bluetooth?: { requestDevice(options: { filters: { services: number[] }[] }): Promise<BluetoothDevice> };
}
