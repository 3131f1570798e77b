"""A slow network between a page and the daemon. Frames come late, but in order."""

import json

from playwright.sync_api import Page

LATE_SOCKET = """({ least, most, seed }) => {
    const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
    const lane = () => {
        let last = Promise.resolve();
        return (deliver) => {
            const lag = least + (most - least) * random() ** 3;
            const due = new Promise((resolve) => setTimeout(resolve, lag));
            // A task for each frame, as on a real socket.
            last = last.then(() => due).then(() => new Promise((done) => setTimeout(() => {
                done();
                deliver();
            })));
        };
    };
    window.WebSocket = class extends WebSocket {
        #up = lane();
        #listener = null;
        constructor(address) {
            super(address);
            const down = lane();
            this.addEventListener("message", (event) => down(() => this.#listener?.(event)));
        }
        set onmessage(listener) { this.#listener = listener; }
        send(frame) { this.#up(() => this.readyState === this.OPEN && super.send(frame)); }
    };
}"""


def slow_down(page: Page, least_ms: int, most_ms: int, seed: int = 1) -> None:
    """Each frame is this late, either way: most of them by little, a few by much."""
    lag = json.dumps({"least": least_ms, "most": most_ms, "seed": seed})
    page.add_init_script(f"({LATE_SOCKET})({lag})")
