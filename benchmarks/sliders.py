"""From a slider's move to the new picture, timed in the browser. It drives JupyterLab as the tests do."""

import statistics
import sys
import tempfile
from pathlib import Path

from timing import report

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import lab

EXPLORER = """from fracdyn.papers import paper
from fracdyn.views import Explorer
Explorer(list(paper({0}).cases.values())[-1], caputo=paper({0}).caputo)"""

# The clock starts at the move and stops when the whole new picture has been put on the canvas.
MOVE = """(track, notches) => new Promise(done => {
    const context = CanvasRenderingContext2D.prototype, draw = context.drawImage, began = performance.now();
    context.drawImage = function (...all) {
        draw.apply(this, all);
        if (this.canvas.isConnected) { context.drawImage = draw; done(performance.now() - began) }
    };
    track.noUiSlider.set(+track.noUiSlider.get() + notches);
})"""
# A parameter's own value is 100 notches, so these take it to 95, 90 and 103 % of that.
NOTCHES = (-5, -5, 13)


def waits(session):
    found = []
    for track in session.page.locator(".noUi-target").all():
        for notches in NOTCHES:
            found.append(track.evaluate(MOVE, notches))
            session.page.wait_for_timeout(150)
    return found


if __name__ == "__main__":
    print("Sliders")
    with tempfile.TemporaryDirectory() as name, lab.server(Path(name)) as server, lab.browser_page() as page:
        for number in range(1, 6):
            times = waits(lab.Lab(page, *server, Path(name), EXPLORER.format(number)))
            detail = f"{len(times)} moves, slowest {max(times):.0f} ms"
            report(f"slider to picture, paper {number}", statistics.median(times), "ms", most=150, detail=detail)
