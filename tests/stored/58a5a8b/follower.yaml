/**:
  ros__parameters:
    action_name: ~/follow_object
    agent: pursuit
    base_frame: ''
    cmd_vel_topic: cmd_vel
    cmd_vel_type: auto
    depth_info_topic: ''
    depth_topic: ''
    detections_topic: detections
    detections_type: auto
    detector_timeout: 3.0
    enable_timeout: 0.0
    follow:
      distance: 1.8
    ignore_within: 0.0
    likeness_class: target
    map: ''
    map_frame: map
    map_topic: ''
    max_height: 1.5
    min_height: 0.1
    min_score: 0.5
    odom_topic: odom
    outage_timeout: 0.0
    person_classes:
    - person
    point_topic: clicked_point
    points_topic: ''
    rate: 20.0
    robot:
      radius: 0.18
    scan_topic: scan
    scenario: person-rough
    seed: 0
    speed_limit: 0.0
    speed_limit_topic: speed_limit
    tf_static_topic: /tf_static
    tf_topic: /tf
    track_ids: true
    watch_wheels: true
    watchdog: 0.5
