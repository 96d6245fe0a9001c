// Stubs of Web Serial and Web Bluetooth, which answer as the devices do. A test sends their bytes.

const device = (window.device = { commands: [], banner: "", notifiers: [] });

const port = {
  async open() {
    this.readable = new ReadableStream({ start: (stream) => (device.stream = stream) });
    this.writable = new WritableStream({
      write(bytes) {
        device.commands.push([...bytes]);
        if (bytes[0] === "v".charCodeAt(0)) device.stream.enqueue(new TextEncoder().encode(device.banner));
      },
    });
    device.lose = () => {
      this.readable = null;
      device.stream.error(new DOMException("The device has been lost.", "NetworkError"));
    };
  },
  async close() {},
};

function characteristic(id) {
  const [, number] = /^273e000(\d)-4c4d-454d-96be-f03bac821358$/.exec(id);
  const target = Object.assign(new EventTarget(), {
    startNotifications: async () => (device.notifiers[number] = target),
    writeValue: async (bytes) => device.commands.push([...bytes]),
  });
  return target;
}

const muse = Object.assign(new EventTarget(), {
  gatt: {
    connect: async () => ({ getPrimaryService: async (id) => id === 0xfe8d && { getCharacteristic: async (id) => characteristic(id) } }),
    disconnect() {},
  },
});

const bluetooth = {
  async requestDevice() {
    device.lose = () => muse.dispatchEvent(new Event("gattserverdisconnected"));
    return muse;
  },
};
for (const [name, value] of Object.entries({ serial: { requestPort: async () => port }, bluetooth })) {
  Object.defineProperty(navigator, name, { value, configurable: true });
}

/** Each packet is its bytes, after the number of its characteristic or a 0 for the serial port. */
device.send = (packets) => {
  for (const [number, ...bytes] of packets) {
    if (!number) device.stream.enqueue(Uint8Array.from(bytes));
    else Object.assign(device.notifiers[number], { value: new DataView(Uint8Array.from(bytes).buffer) }).dispatchEvent(new Event("characteristicvaluechanged"));
  }
};
