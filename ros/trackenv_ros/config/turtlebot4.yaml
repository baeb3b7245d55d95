# A TurtleBot 4 on Jazzy, whose camera runs with turtlebot4_oakd.yaml.
/**:
  ros__parameters:
    # With the types given, it works behind a discovery server.
    cmd_vel_type: TwistStamped
    detections_topic: oakd/nn/spatial_detections
    detections_type: vision_msgs/Detection3DArray
    person_classes: ["15"]     # MobileNet's; YOLO's is "0"
    ignore_within: 0.17        # the robot's own posts
    robot:
      radius: 0.18
      max_speed: 0.3
      max_reverse_speed: 0.0   # The Create 3 limits reversing, unless safety_override is set.
      max_acceleration: 0.8
      max_braking: 0.8
      max_turn_rate: 1.0
      max_turn_acceleration: 3.0
      command_delay: 0.15
    sensor:                    # the camera, and its detector
      angle: 1.1
      max_range: 5.0
      likeness: 0.0            # It does not tell people apart.
    scanner:
      legs: true
