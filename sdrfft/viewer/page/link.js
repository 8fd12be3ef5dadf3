// The WebSocket to the server. The tab asks for each message, so one that is slow is sent less, and never queues.

import { Row } from "./row.js";

const RETRY_MS = 1000;
const SILENCE_MS = 10000; // the server answers at least every few seconds, even with no news

export class Link {
  #socket = null;
  #timer = 0;
  #paused = false;

  /** `receive(status, rows, first)` gets each message, and `lose()` each loss of the link. */
  constructor(receive, lose) {
    this.receive = receive;
    this.lose = lose;
    this.#connect();
  }

  /** While paused, the tab gets the status alone, and the server merges the rows that wait for it. */
  set paused(paused) {
    this.#paused = paused;
    this.#ask();
  }

  #ask() {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(this.#paused ? "status" : "rows");
  }

  #connect() {
    const address = new URL("feed", location.href);
    address.protocol = address.protocol.replace("http", "ws");
    const socket = (this.#socket = new WebSocket(address));
    let first = true;
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.#ask();
    socket.onclose = () => this.#retry();
    socket.onmessage = ({ data }) => {
      this.#after(SILENCE_MS, () => this.#retry());
      this.receive(...unpack(data), first);
      first = false;
      this.#ask();
    };
    this.#after(SILENCE_MS, () => this.#retry());
  }

  #retry() {
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.lose();
    this.#after(RETRY_MS, () => this.#connect());
  }

  #after(milliseconds, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, milliseconds);
  }
}

/** The reverse of `pack` in rows.py. */
function unpack(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const { status, rows } = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  let offset = 4 + length;
  const unpacked = rows.map((header) => {
    const levels = new Int16Array(buffer, offset, header.bins);
    offset += levels.byteLength;
    return new Row(header, levels);
  });
  return [status, unpacked];
}
