"""Episodes of `person`, with the follower node and the simulated robot as two processes.

.ci/ros/run .venv/bin/python scripts/benchmark_ros.py [EPISODES] [flags of ros simulate]
"""

import sys

import rclpy

from ros_rig import episode, require_isolation


def main(episodes="10", *flags):
    require_isolation()
    rclpy.init()
    node, results = rclpy.create_node("benchmark"), []
    for seed in range(int(episodes)):
        result, _ = episode(node, ["--seed", seed, *flags], map_topic="map")
        results.append(result)
        print(seed, result, flush=True)
    won = sum(result["success"] for result in results)
    crashes = sum(result["failure"] in ("collision", "person") for result in results)
    print(f"{won} of {len(results)} succeeded, and {crashes} hit a wall or a person")


if __name__ == "__main__":
    main(*sys.argv[1:])
