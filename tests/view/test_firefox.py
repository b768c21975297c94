"""The player in Firefox, without a kernel. Playwright cannot drive Debian's build, but BiDi can."""

import json
import os
import re
import shutil
import subprocess
from contextlib import closing

import pytest
from websocket import create_connection

import chainkit as ck
from chainkit.view import web

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
# A new profile would call home, so it gets a proxy at which nothing listens.
OFFLINE = {"type": 1, "http": "127.0.0.1", "http_port": 9, "ssl": "127.0.0.1", "ssl_port": 9}
PLAY = """new Promise((done) => {
  const first = document.querySelector("canvas").toDataURL();
  document.querySelector("[aria-label=Play]").click();
  const look = () => {
    if (player.clock.time < 1) return requestAnimationFrame(look);
    player.clock.seek(7);
    done(first !== document.querySelector("canvas").toDataURL());
  };
  look();
})"""
READ = """new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => {
  done(document.querySelector(".ck-readout").textContent);
})))"""


@pytest.fixture
def firefox(tmp_path):
    """Give a function that sends a command, and returns its result."""
    if not FIREFOX and not os.environ.get("CHAINKIT_REQUIRE_BROWSER"):
        pytest.skip("no firefox on the PATH")
    lines = [
        f'user_pref("network.proxy.{name}", {json.dumps(one)});' for name, one in OFFLINE.items()
    ]
    (tmp_path / "user.js").write_text("\n".join(lines))
    command = [FIREFOX, "--headless", "--profile", tmp_path, "--remote-debugging-port", "0"]
    environment = os.environ | {"HOME": str(tmp_path)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        try:
            url = next(filter(None, (re.search(r"ws://\S+", line) for line in process.stderr)))[0]
            options = {"timeout": 120, "suppress_origin": True, "http_no_proxy": ["127.0.0.1"]}
            with closing(create_connection(f"{url}/session", **options)) as socket:

                def send(method, **parameters):
                    socket.send(json.dumps({"id": 1, "method": method, "params": parameters}))
                    reply = json.loads(socket.recv())
                    assert reply["type"] == "success", reply
                    return reply["result"]

                send("session.new", capabilities={})
                yield send
        finally:
            process.terminate()


def test_it_plays_and_reads_off_the_density(firefox, tmp_path):
    explorer = ck.explore()
    (page := tmp_path / "player.html").write_text(
        f'<!doctype html><meta charset="utf-8"><style>{web.style("player")}</style>'
        '<div class="ck-explorer"><div class="ck-board"><div class="ck-canvas"></div></div></div>'
        f"<script>{web.script('player')}"
        'const player = new Player(document.querySelector(".ck-canvas"), () => {});'
        f"player.load({json.dumps(explorer._canvas.film)})</script>",
        encoding="utf-8",
    )
    tab = {"context": firefox("browsingContext.getTree")["contexts"][0]["context"]}
    firefox("browsingContext.setViewport", **tab, viewport={"width": 1200, "height": 700})
    firefox("browsingContext.navigate", **tab, url=page.as_uri(), wait="complete")

    def evaluate(text):
        return firefox("script.evaluate", expression=text, target=tab, awaitPromise=True)["result"]

    evaluate(READ)
    assert evaluate(PLAY)["value"] is True
    mouse = {
        "type": "pointer",
        "id": "mouse",
        "actions": [{"type": "pointerMove", "x": 530, "y": 200}],
    }
    firefox("input.performActions", **tab, actions=[mouse])
    x, _, right = (line.split(": ")[1] for line in evaluate(READ)["value"].splitlines())
    exact = explorer.run.energy_density(float(x), "right", time=7).item()
    assert float(right) == pytest.approx(exact, rel=0.01)
