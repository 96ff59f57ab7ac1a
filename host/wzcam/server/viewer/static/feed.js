// Pictures from the host. live.py describes the messages.

const RETRY_MS = 1000;

export class Feed {
  #socket;
  #names = [];
  #onPicture;

  /** onPicture(cameraId, view, bitmap) must draw at once: the bitmap is then freed. */
  constructor(onPicture) {
    this.#onPicture = onPicture;
    this.#connect();
  }

  watch(names) {
    if (names.join() === this.#names.join()) return;
    this.#names = names;
    this.#send({ watch: names });
  }

  #connect() {
    const socket = new WebSocket(endpoint("api/live").replace(/^http/, "ws"));
    let drawing = Promise.resolve(); // one at a time, so that pictures stay in order
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.#send({ watch: this.#names });
    socket.onclose = () => setTimeout(() => this.#connect(), RETRY_MS);
    socket.onmessage = ({ data }) => {
      drawing = drawing
        .then(() => this.#draw(new Uint8Array(data)))
        .catch(console.error)
        .then(() => socket === this.#socket && this.#send({}));
    };
    this.#socket = socket;
  }

  async #draw(bytes) {
    const end = bytes.indexOf(10);
    const [cameraId, view] = new TextDecoder().decode(bytes.subarray(0, end)).split("/");
    const bitmap = await createImageBitmap(new Blob([bytes.subarray(end + 1)]));
    this.#onPicture(cameraId, view, bitmap);
    bitmap.close();
  }

  #send(message) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }
}

/** Without any password that the page's own address holds, which fetch would refuse. */
export function endpoint(path) {
  return new URL(path, location.origin + location.pathname).href;
}
