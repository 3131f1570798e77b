// The one WebSocket to the daemon. It notices when that is lost, and opens it again.

import { metadata } from "./access.js";

const RETRY_MS = 1000;
/** A daemon that is frozen or out of reach is noticed within twice this. */
const PING_MS = 2000;

/** @typedef {{code: string, message: string}} Failure */
/**
 * @template {v1.Call} C
 * @typedef {{onResponse: (response: v1.ResponseOf<C>) => void, onEnd: (failure?: Failure) => void}} Listener
 */
/**
 * @template {v1.Call} C
 * @typedef {{send: (request: v1.RequestOf<C>) => void, cancel: () => void}} Stream
 */

/** @type {Failure} */
const LOST = { code: "UNAVAILABLE", message: "" };

export class Connection {
  isUp = false;
  /** @type {WebSocket | undefined} */
  #socket;
  /** @type {Map<number, Listener<any>>} */
  #calls = new Map();
  #lastId = 0;
  #owesAnswer = false;
  #onChange;

  /** @param {(isUp: boolean) => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
    this.#open();
    setInterval(() => this.#ping(), PING_MS);
  }

  /**
   * Makes a call that has one answer.
   * @template {v1.Call} C
   * @param {C} call
   * @param {v1.RequestOf<C>} request
   * @returns {Promise<v1.ResponseOf<C>>}
   */
  ask(call, request) {
    return new Promise((resolve, reject) => this.stream(call, request, { onResponse: resolve, onEnd: reject }));
  }

  /**
   * Starts a call of any kind.
   * @template {v1.Call} C
   * @param {C} call
   * @param {v1.RequestOf<C>} request
   * @param {Listener<C>} listener
   * @returns {Stream<C>}
   */
  stream(call, request, listener) {
    const id = ++this.#lastId;
    if (this.isUp) this.#calls.set(id, listener);
    else queueMicrotask(() => listener.onEnd(LOST));
    const send = (/** @type {object} */ frame) => this.#calls.has(id) && this.#send({ id, ...frame });
    send({ call, request, metadata });
    return { send: (next) => send({ request: next }), cancel: () => send({ cancel: true }) };
  }

  /** @param {object} frame */
  #send(frame) {
    this.#socket?.send(JSON.stringify(frame));
  }

  #open() {
    const socket = new WebSocket(`${location.protocol === "https:" ? "wss" : "ws"}://${location.host}/ws`);
    this.#socket = socket;
    this.#owesAnswer = false;
    socket.onopen = () => {
      this.#owesAnswer = false;
      this.isUp = true;
      this.#onChange(true);
    };
    socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    socket.onclose = () => this.#lose();
  }

  /** @param {{id: number, response?: object, error?: Failure, end?: boolean}} frame */
  #receive({ id, response, error, end }) {
    this.#owesAnswer = false;
    const listener = this.#calls.get(id);
    if (end) this.#calls.delete(id);
    if (response) listener?.onResponse(response);
    if (end) listener?.onEnd(error);
  }

  // Counts unanswered pings and not time, because a hidden tab's timers are slowed down.
  #ping() {
    if (this.#owesAnswer) return this.#lose();
    this.#owesAnswer = true;
    if (this.isUp) this.#send({ ping: true });
  }

  #lose() {
    const socket = this.#socket;
    if (!socket) return;
    // Closing waits for an answer that may never come, so nothing here waits for it.
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    this.#socket = undefined;
    this.isUp = false;
    this.#calls.forEach((listener) => listener.onEnd(LOST));
    this.#calls.clear();
    this.#onChange(false);
    setTimeout(() => this.#open(), RETRY_MS);
  }
}
