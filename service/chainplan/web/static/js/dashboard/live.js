// The connection over which revisions and the service's health arrive. It notices a loss, and mends itself.

import { token } from "./api.js";

const SIGN_IN_AGAIN = 4401;
/** The service sends its health every few seconds, so a longer silence means a dead line. */
const SILENCE_MILLISECONDS = 12_000;
const PAUSES = [250, 500, 1000, 2000, 4000];

export class Live {
  #socket;
  #timer;
  #failures = 0;
  #handlers;

  /** `handlers` has `lost`, and one function for each type of message. */
  constructor(handlers) {
    this.#handlers = handlers;
    this.#connect();
  }

  close() {
    clearTimeout(this.#timer);
    Object.assign(this.#socket, { onopen: null, onmessage: null, onclose: null }).close();
  }

  #connect() {
    const socket = (this.#socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/api/live`));
    socket.onopen = () => socket.send(token.read() ?? "");
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      this.#failures = 0;
      this.#expectMessage();
      this.#handlers[message.type](message);
    };
    socket.onclose = ({ code }) => (code === SIGN_IN_AGAIN ? dispatchEvent(new Event("signedout")) : this.#retry());
    this.#expectMessage();
  }

  #expectMessage() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry(), SILENCE_MILLISECONDS);
  }

  #retry() {
    this.close();
    this.#handlers.lost();
    this.#timer = setTimeout(() => this.#connect(), PAUSES[this.#failures++] ?? PAUSES.at(-1));
  }
}
