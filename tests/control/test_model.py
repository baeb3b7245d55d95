"""`Model` against the env, shapely, scipy and sampling."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy.sparse.csgraph import dijkstra

import trackenv
from people import FIELD, exact
from support import box, make, quiet, solid, standing
from trackenv import Map, Model, TrackEnvError
from trackenv.bodies import BODIES


def sled_step(state, action, robot, dt):
    """It leaves the limits of its speed to the env."""
    x, y, heading, speed, turn_rate, slip, rudder = state
    rudder += 0.5 * (action[0] - rudder)
    turn_rate, slip = rudder * robot.max_turn_rate, 0.8 * slip - 0.2 * dt * speed * turn_rate
    x += dt * (speed * np.cos(heading) - slip * np.sin(heading))
    y += dt * (speed * np.sin(heading) + slip * np.cos(heading))
    return x, y, heading + dt * turn_rate, speed + 3.0 * dt * action[1], turn_rate, slip, rudder


def sled_action(state, velocity, robot, dt):
    return velocity.turn_rate / robot.max_turn_rate, (velocity.speed - state[3]) / (3.0 * dt)


EVERY = [*BODIES, trackenv.Body(sled_step, sled_action, state=("lateral_speed", "rudder"))]
HEAD = {"pan_rate": 2.0, "mount": (0.2, -0.1, 0.3)}
FOOTPRINT = [[0.9, 0.3], [-0.1, 0.3], [-0.1, -0.3], [0.9, -0.3]]
# A concave wall, a closed room, corners that touch, a spike, and a piece across the border.
TRICKY = Map(
    [0, 0, 20, 20],
    [
        [[2, 2], [9, 2], [9, 9], [7, 9], [7, 4], [4, 4], [4, 9], [2, 9]],
        *(box(12, 12, 18, 13), box(12, 17, 18, 18), box(12, 13, 13, 17), box(17, 12, 18, 18)),
        *(box(3, 12, 5, 14), box(5, 14, 7, 16)),
        *([[11, 3], [17, 4], [11, 3.5]], [[17, 4], [12, 8], [11, 7]], box(18, -3, 19, 2)),
    ],
)
MAPS = [TRICKY, trackenv.load_map("clutter"), trackenv.load_map("office")]


def noiseless(name, body, delay=0.0, **sensor):
    scenario = quiet() if name == "unicycle" else exact()
    robot = {"body": body, "command_delay": delay * scenario.time_step}
    return scenario.replace(robot=robot, sensor=sensor, max_lost_steps=1000)


def scattered(map, count, beyond=0.0):
    low, high = np.reshape(map.bounds, (2, 2))
    return np.random.default_rng(0).uniform(low - beyond, high + beyond, (count, 2))


def poses_on(map, count):
    return np.c_[scattered(map, count), np.random.default_rng(1).uniform(-np.pi, np.pi, count)]


@pytest.mark.parametrize(("delay", "sensor"), [(0, {}), (0.4, {}), (2, HEAD), (9.5, HEAD)])
@pytest.mark.parametrize("name", ["unicycle", "person"])
@pytest.mark.parametrize("body", EVERY)
def test_a_rollout_is_what_the_env_does_with_no_noise(body, name, delay, sensor):
    scenario = noiseless(name, body, delay, **sensor)
    env, model = make(scenario=scenario, map=FIELD, track=standing(50, 50)), Model(scenario, FIELD)
    actions = np.random.default_rng(0).uniform(-1, 1.3, (30, *env.action_space.shape))
    states = [model.state_of(env.reset(seed=0, options={"robot": (0, 0, 3, 1)})[0])]
    states += [model.state_of(env.step(action)[0]) for action in actions]
    assert np.ptp(states, axis=0).all()
    for k in (0, 13):  # The second has actions on their way.
        assert_allclose(model.rollout(states[k], actions[k:]), states[k + 1 :], rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", ["unicycle", "person"])
@pytest.mark.parametrize("body", EVERY)
def test_the_jacobians_give_the_change_of_a_step(body, name):
    model, rng = Model(noiseless(name, body, 1.5, **HEAD), FIELD), np.random.default_rng(0)
    states = rng.uniform(-0.3, 0.3, (50, len(model.state_names)))
    states[:, 2:4] += 3.0, 1.2
    actions = rng.uniform(-0.9, 0.9, (50, len(model.scenario.action_names)))
    a, b = model.jacobians(states, actions)
    dx, du = 1e-7 * rng.normal(size=states.shape), 1e-7 * rng.normal(size=actions.shape)
    change = model.rollout(states + dx, (actions + du)[:, None])
    change -= model.rollout(states, actions[:, None])
    errors = abs((a @ dx[..., None] + b @ du[..., None])[..., 0] - change[:, 0]).max(axis=1)
    assert (errors > 1e-11).sum() <= 1  # A sample may lie on a kink, as one does for the car.


@pytest.mark.parametrize("place", [0.0, 5e6])
def test_the_jacobians_are_the_papers_across_the_seam_at_full_lock_and_far_away(place):
    a, b = Model("unicycle").jacobians([place, place, np.pi / 2 + np.pi / 3, 2.0], [1.0, 0.5])
    cos, sin = -np.sqrt(3) / 2, 0.5
    expected = [[1, 0, -sin, cos / 2], [0, 1, cos, sin / 2], [0, 0, 1, 0], [0, 0, 0, 1]]
    assert_allclose(a, expected, atol=1e-5)
    assert_allclose(b, [[0, 0], [0, 0], [np.pi / 6, 0], [0, 1]], atol=1e-5)


@pytest.mark.parametrize("map", MAPS)
def test_the_distance_is_shapelys_inside_and_out(map):
    points = np.r_[scattered(map, 4000), scattered(map, 500, beyond=40)]
    free, shapes = shapely.box(*map.bounds) - solid(map), shapely.points(points)
    expected = free.boundary.distance(shapes) * np.where(free.contains(shapes), 1, -1)
    assert_allclose(Model("unicycle", map).distance(points), expected, atol=1e-9)


@pytest.mark.parametrize("robot", [{"radius": 0.0}, {"radius": 0.4}, {"footprint": FOOTPRINT}])
@pytest.mark.parametrize("margin", [0.0, 0.2])
def test_collides_is_shapelys(robot, margin):
    scenario, poses = quiet(robot=robot), poses_on(TRICKY, 1500)
    blocked = shapely.box(-9, -9, 29, 29) - (shapely.box(*TRICKY.bounds) - solid(TRICKY))
    if "footprint" in robot:
        gaps = blocked.distance(shapely.polygons([scenario.robot.outline(p) for p in poses]))
    else:
        gaps = blocked.distance(shapely.points(poses[:, :2])) - robot["radius"]
    assert_array_equal(Model(scenario, TRICKY).collides(poses, margin=margin), gaps <= margin)


def test_visible_is_shapelys():
    model, poses = Model(quiet(sensor=HEAD), TRICKY), poses_on(TRICKY, 150)
    pans, points = np.linspace(-3, 3, 150), scattered(TRICKY, 200)[150:]
    eyes = poses @ [1, 1j, 0] + (0.2 - 0.1j) * np.exp(1j * poses[:, 2])
    seen = (points @ [1, 1j] - eyes[:, None]) * np.exp(-1j * (poses[:, 2] + 0.3 + pans))[:, None]
    lines = shapely.linestrings([[[(e.real, e.imag), p] for p in points] for e in eyes])
    expected = (abs(abs(seen) - 6) <= 4) & (abs(np.angle(seen)) <= np.pi / 3)
    expected &= ~solid(TRICKY).intersects(lines)
    states = np.c_[poses, np.zeros((150, 2)), pans]
    assert expected.sum() > 100
    assert_array_equal(model.visible(states[:, None], points), expected)


@pytest.mark.parametrize("name", ["unicycle", "person"])
def test_collisions_and_sightings_are_the_envs(name):
    scenario = noiseless(name, "unicycle", **HEAD).replace(robot={"footprint": FOOTPRINT})
    env, model, rng = make(scenario=scenario), Model(scenario), np.random.default_rng(0)
    state, outcomes = model.state_of(env.reset(seed=0)[0]), []
    for _ in range(600):
        obs, _, terminated, truncated, info = env.step(rng.uniform([-1, -0.3, -1], 1))
        before, state = state, model.state_of(obs)
        assert model.collides(state, before) == info["collision"]
        assert model.visible(state, info["target"][:2]) == info["visible"]
        outcomes.append((info["collision"], info["visible"]))
        if terminated or truncated:
            state = model.state_of(env.reset()[0])
    assert (np.sum(outcomes, axis=0) > 5).all()


def left_half(target, sensor):
    return target.bearing > 0


def test_a_users_sensor_has_its_own_view():
    one_eyed = trackenv.Sensor(["range", "bearing"], view=left_half)
    model = Model(quiet(sensor={"kind": one_eyed, "noise": [0.01, 0.01]}), FIELD)
    sides = [[5, 2], [5, -2]]
    assert model.visible([0, 0, 0], sides).tolist() == [True, False]
    found = model.detection_probability([0, 0, 0], np.zeros((3, 3)), sides, np.eye(2) / 100)
    assert found == approx([1, 0], abs=1e-6)


@pytest.mark.parametrize("map", MAPS)
def test_path_lengths_are_those_of_a_full_visibility_graph(map):
    free = (shapely.box(*map.bounds) - solid(map)).buffer(-1e-7, join_style="mitre", mitre_limit=99)
    points = scattered(map, 60)
    nodes = np.r_[points, np.unique(shapely.get_coordinates(free), axis=0)]
    legs = shapely.linestrings(np.stack(np.broadcast_arrays(nodes[:, None], nodes), axis=2))
    shapely.prepare(room := free.buffer(1e-8))
    graph = shapely.length(legs) * room.covers(legs)
    expected = dijkstra(graph, indices=range(60))[:, :60]
    expected[~map.is_free(points)] = np.inf
    model = Model("unicycle", map)
    assert_allclose(model.path_length(points[:, None], points), expected, atol=2e-5)
    assert_allclose([model.path_length(p, points[0]) for p in points], expected[0], atol=2e-5)


def test_a_way_may_be_far_longer_than_the_gap_or_not_exist():
    model = Model("unicycle", Map([0, 0, 99, 9], [box(0, 4, 90, 5)]))
    assert model.path_length([1, 3], [1, 6]) == approx(2 * np.hypot(89, 1) + 1)
    closed_off = [[15, 15], [3, 3], [-1, 5]]
    assert np.isposinf(Model("unicycle", TRICKY).path_length(closed_off, [1, 1])).all()


def test_the_detection_probability_is_the_share_of_samples_that_a_mounted_head_sees():
    model = Model(quiet(sensor={"pan_rate": 1.0, "mount": (1.5, 0, 0.3)}), TRICKY)
    rng, robot_cov, target_cov = np.random.default_rng(0), np.diag([1, 1, 4]) / 100, np.eye(2) / 10
    state, targets = np.array([9, 11, 0, 0, 0, -1.2]), [[14, 10], [17, 11], [10, 8], [12, 9.6]]
    states = np.tile(state, (20_000, 1, 1))
    states[:, 0, :3] = rng.multivariate_normal(state[:3], robot_cov, 20_000)
    noise = rng.multivariate_normal([0, 0], target_cov, (20_000, 1))
    found = model.detection_probability(state, robot_cov, targets, target_cov)
    assert_allclose(found, model.visible(states, targets + noise).mean(axis=0), atol=0.04)
    assert ((found > 0.1) & (found < 0.9)).sum() >= 2


def test_the_function_takes_batches_too():
    beliefs = poses_on(TRICKY, 300), np.eye(3) / 100, [10, 10], np.eye(2)
    found = trackenv.detection_probability("unicycle", TRICKY, *beliefs)
    assert_array_equal(found, Model("unicycle", TRICKY).detection_probability(*beliefs))
    best = beliefs[0][found.argmax()]
    assert trackenv.detection_probability("unicycle", TRICKY, best, *beliefs[1:]) == found.max() > 0


@pytest.mark.parametrize("estimator", ["smoothed", "kalman", "difference"])
def test_a_prediction_is_what_the_filter_believes_once_it_sees_nothing(estimator):
    env = make(scenario=quiet(filter={"control_estimator": estimator}))
    history = [env.reset(seed=1)[0]] + [env.step([0, -1])[0] for _ in range(14)]
    last = max(k for k, obs in enumerate(history) if obs["detected"])
    means, covs = Model(env.scenario).predict(history[last], 14 - last)
    assert 0 < last < 10
    assert_allclose(means, [obs["target_mean"] for obs in history[last + 1 :]], atol=1e-9)
    assert_allclose(covs, [obs["target_cov"] for obs in history[last + 1 :]], atol=1e-9)


def test_a_prediction_of_a_walker_covers_where_they_go():
    env, agent = make(scenario="person"), trackenv.make_agent("pursuit", "person")
    model, obs, surprises = Model("person"), env.reset(seed=0)[0], []
    predictions, places = [], []
    for _ in range(150):
        predictions.append(model.predict(obs, 10))
        obs, *_, info = env.step(agent.act(obs))
        places.append(info["target"][:2])
    for (means, covs), place in zip(predictions, places[9:], strict=False):
        surprises.append((place - means[-1]) @ np.linalg.solve(covs[-1], place - means[-1]))
    assert 0.05 < np.mean(surprises) < 4  # It would be 2 for a perfect model.


@pytest.mark.parametrize("name", ["linear", "unicycle", "indoor", "person", "person-rough"])
def test_a_batch_of_observations_is_each_of_them(name):
    envs, model = gym.make_vec("TargetTracking-v0", 3, scenario=name), Model(name)
    envs.reset(seed=0)
    batch = envs.step(np.linspace(-1, 1, 6).reshape(3, 2))[0]
    one = {key: value[1] for key, value in batch.items()}
    assert_array_equal(model.state_of(batch)[1], model.state_of(one))
    assert_array_equal(model.state_of(one)[:4], one["robot"])
    for many, single in zip(model.predict(batch, 4), model.predict(one, 4), strict=True):
        assert_array_equal(many[1], single)


@pytest.mark.parametrize("count", [0, 3])
def test_leading_axes_broadcast(count):
    model, rng = Model("person"), np.random.default_rng(0)
    states, plans = rng.random((count, 1, 7)), rng.random((2, 5, 2)).astype(np.float32)
    found = model.rollout(states, plans)
    assert found.shape == (count, 2, 5, 7)
    for i in range(count):
        assert_array_equal(found[i, 1], model.rollout(states[i, 0], plans[1]))
    assert [m.shape[2:] for m in model.jacobians(found, plans)] == [(5, 7, 7), (5, 7, 2)]
    for each in (
        model.distance(found[..., :2]),
        model.collides(found),
        model.path_length(found[..., :2], plans[0]),
        model.visible(found, plans[0]),
        model.detection_probability(found, np.eye(7), plans[0], np.eye(2)),
    ):
        assert each.shape == (count, 2, 5)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("rollout", ([0] * 4, [[0, 0]]), r"\(\.\.\., 7\), not \(4,\); state_of\(obs\) gives x, y"),
        ("rollout", ([0] * 7, [0, 0]), r"actions must have shape \(\.\.\., steps, 2\)"),
        ("rollout", ([0] * 7, [[0, np.nan]]), "actions must be finite"),
        ("jacobians", (np.zeros((3, 7)), np.zeros((4, 2))), r"\(3,\) of states and \(4,\) of act"),
        ("distance", ([1, 2, 3],), r"points must have shape \(\.\.\., 2\)"),
        ("distance", ([1j, 2],), "points must be an array of numbers"),
        ("collides", ([0, 0],), r"\(\.\.\., 3 or 4 or 7\)"),
        ("collides", ([0, 0, 0], None, -1), "margin must be"),
        ("path_length", ([0, 0], [np.inf, 0]), "goal must be finite"),
        ("visible", ("here", [0, 0]), "states must be an array of numbers"),
        ("detection_probability", ([0] * 3, np.eye(3), [0, 0], [[1, 2], [2, 1]]), "target_cov"),
        ("detection_probability", ([0] * 3, np.tri(3), [0, 0], np.eye(2)), "robot_cov must be sym"),
        ("state_of", ({"robot": [0] * 4},), "the key 'turn_rate'"),
        ("predict", ({}, 2.5), "steps must be a whole number"),
    ],
)
def test_bad_input_is_named(method, arguments, message):
    with pytest.raises(TrackEnvError, match=message):
        getattr(Model("person"), method)(*arguments)


def test_a_body_that_gives_nan_is_named():
    with pytest.raises(TrackEnvError, match=r"robot.body .*sled_step.*with state = "):
        Model(quiet(robot={"body": EVERY[-1]})).rollout([0, 0, 0, 1e300, 1e300, 0, 0], [[0, 0]])


def test_it_takes_names_files_and_objects_and_pickles(tmp_path):
    TRICKY.save(tmp_path / "map.json")
    (tmp_path / "car.toml").write_text('version = 1\n[robot]\nbody = "car"')
    model = pickle.loads(pickle.dumps(Model(tmp_path / "car.toml", tmp_path / "map.json")))
    assert model.map == TRICKY
    assert model.rollout([0, 0, 0, 0, 0], [[1, -1]])[0, 2] == 0  # A car cannot turn on the spot.
    with pytest.raises(TrackEnvError, match="known_map"):
        Model("unicycle", "random")


def test_with_no_map_nothing_is_in_the_way():
    model = Model("person", make(scenario="person", map_knowledge="none").known_map)
    assert model.distance([3, 4]) > 1e5
    assert model.path_length([3, 4], [0, 0]) == 5


@pytest.mark.parametrize(
    ("changes", "map"),
    [({}, None), ({}, "office"), ({}, "random"), ({"map_knowledge": "none"}, None)],
)
def test_an_agent_made_with_no_env_acts_alike(changes, map):
    scenario = trackenv.load_scenario("unicycle").replace(**changes)
    env, actions = make(scenario=scenario, map=map), []
    obs = env.reset(seed=0)[0]
    for given, keywords in ((env, {}), (scenario, {"map": map})):
        agent = trackenv.make_agent("bpod-particle", given, **keywords)
        agent.reset(seed=0, map=env.known_map if map == "random" else None)
        actions.append(agent.act(obs))
    assert_array_equal(*actions)
    with pytest.raises(TrackEnvError, match="either an env"):
        trackenv.make_agent("pursuit", env, map="office")
