"""Whose each measurement is, for `perception="ideal"`."""

from trackenv.compiled import Records, kernel, load, store
from trackenv.compiled.streams import normal_pair
from trackenv.geometry.plane import dot, unit
from trackenv.models.sensor import Sensor, variances_of_point
from trackenv.perception.labelled import TARGET, Labelled, add_labelled, add_labelled_scan
from trackenv.perception.messages import CameraFrame, Detection, Scan
from trackenv.perception.returns import NOBODY
from trackenv.perception.state import MOST_DETECTIONS, Perception
from trackenv.simulation.context import StepContext
from trackenv.simulation.sensors.equipment import kept_step, people_at, poses_at

_LEAST_ERROR = 0.12  # σ that the filter takes a centre to have, in a person's radii


@kernel
def deliver_labelled_scan(
    context: StepContext, perception: Perception, scan: Scan, owners: Records[int]
) -> None:
    """Whoever gave a return is measured at their true centre, with the scanner's noise."""
    episode = context.episode
    add_labelled_scan(perception, scan, owners)
    dt, error = episode.rules.model.dt, episode.rules.senses.scanner.error
    step, last = (
        kept_step(context, round((scan.time - episode.rules.senses.scanner.lateness) / dt)),
        NOBODY,
    )
    (true, believed), people = poses_at(context, float(step)), people_at(context, step)
    turn = unit(believed.heading - true.heading)
    for i in range(len(owners)):
        if owners[i] != NOBODY and owners[i] != last and scan.ranges[i] < scan.max_range:
            last, person = owners[i], people[owners[i]]
            noise = normal_pair(episode.streams.sensor, error**2, error**2)
            place = believed.position + (person.position - true.position) * turn + noise
            variance = error**2 + (_LEAST_ERROR * person.radius) ** 2
            seen = Labelled(last, step * dt, place, variance, person.velocity * turn)
            add_labelled(perception, seen, False)


@kernel
def deliver_labelled_frame(
    context: StepContext, perception: Perception, frame: CameraFrame, owners: Records[int]
) -> None:
    """False detections stay in the observation's `detections`, and begin no track."""
    model = context.episode.rules.model
    step, facing = round(frame.time / model.dt), unit(frame.pose.heading)
    true, believed = poses_at(context, float(step))
    turn = unit(believed.heading - true.heading)
    store(perception.camera_pose, frame.pose)
    store(perception.camera_mount, frame.mount)
    perception.detection_count = min(len(frame.detections), MOST_DETECTIONS)
    perception.target_detection = -1
    for i in range(len(frame.detections)):
        offset = frame.detections[i].position
        if i < MOST_DETECTIONS:
            store(perception.detections[i], load(Detection, frame.detections[i]))
            perception.target_detection = i if owners[i] == TARGET else perception.target_detection
        if owners[i] != NOBODY:
            noise = variances_of_point(load(Sensor, model.sensor), model.noise.sensor, offset)
            variance = 0.5 * (noise.range + noise.bearing * dot(offset, offset))
            place, person = (
                frame.pose.position + offset * facing,
                people_at(context, step)[owners[i]],
            )
            seen = Labelled(owners[i], frame.time, place, variance, person.velocity * turn)
            add_labelled(perception, seen, True)
