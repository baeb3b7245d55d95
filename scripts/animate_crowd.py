"""Make the README's animation: a stretch of one episode, with a crowd and blind corners."""

import argparse
from pathlib import Path

import gymnasium as gym
import numpy as np

import trackenv
from trackenv.evaluation.episode import play
from trackenv.rendering.scene import Scene
from trackenv.rendering.video import frame_rate, record_video
from trackenv.rendering.view import View

AGENT = "bpod-particle"
ROOM = 10.0, 8.0  # [m] that the action may span, since a view that stands still makes a small file

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", default=Path(__file__).parents[1] / "docs" / "images" / "crowd.gif")
parser.add_argument("--seed", type=int, default=3)
parser.add_argument("--people", type=int, default=20)
parser.add_argument("--seconds", type=float, default=10.0)
parser.add_argument("--width", type=int, default=780)
flags = parser.parse_args()

settings = {"scenario": "person", "people": flags.people, "map_knowledge": "partial"}
env = gym.make("TargetTracking-v0", **settings).unwrapped
agent = trackenv.make_agent(AGENT, env)
steps, hidden = [], []
for moment in play(env, agent, flags.seed):
    steps.append((moment.obs, moment.info, agent.diagnostics()))
    hidden.append(env.hidden_people())
length = round(flags.seconds / env.scenario.time_step)

pair = np.array([[info["robot"][:2], info["target"][:2]] for _, info, _ in steps])
company = np.array(
    [(np.hypot(*(i["people"][:, :2] - i["robot"][:2]).T) < 4).sum() for _, i, _ in steps]
)
corners = [
    sum(
        env.map.clearance(corner) < 0.1 and np.hypot(*(corner - i["robot"][:2])) < 1.5
        for corner in d.cover[:, 0]
    )
    for _, i, d in steps
]
merit = (
    np.sqrt(company)
    * np.add(corners, 0.2)
    * [max(i["robot"][3], 0) * (i["visible"] - i["mistaken"]) for _, i, _ in steps]
)
clips = [slice(start, start + length) for start in range(len(steps) - length)]
clips = [clip for clip in clips if (np.ptp(pair[clip], axis=(0, 1)) < ROOM).all()]
if not clips:
    raise SystemExit("no stretch of this episode fits the view; try another --seed or --seconds")
clip = max(clips, key=lambda clip: merit[clip].sum())

scene, view = Scene(env.scenario, env.known_map, AGENT, true_map=env.map), View()
with record_video(flags.out, frame_rate(env.scenario), flags.width) as record:
    for step, (obs, info, diagnostics) in enumerate(steps[: clip.stop]):
        scene.advance(obs, info, hidden[step])
        if step >= clip.start:
            scene.focus = (pair[clip].min(axis=(0, 1)) + pair[clip].max(axis=(0, 1))) / 2
            scene.diagnostics = diagnostics
            record(view.draw(scene))
print(
    f"{flags.out}: steps {clip.start} to {clip.stop} of {len(steps) - 1}, "
    f"{Path(flags.out).stat().st_size / 1e6:.2f} MB; failure: {steps[-1][1]['failure']}"
)
