# A cautious start for any robot. Copy it, and write in your robot's own values.
/**:
  ros__parameters:
    speed_limit: 0.5           # [m/s] It can be changed while it runs.
    robot:
      radius: 0.3
      max_speed: 1.0
      max_reverse_speed: 0.0
      max_acceleration: 0.8
      max_braking: 0.8         # what it surely achieves, loaded
      max_turn_rate: 1.0
      max_turn_acceleration: 3.0
      command_delay: 0.2
    sensor:                    # the camera, and its detector
      angle: 1.2
      max_range: 5.0
      likeness: 0.0            # It has no score for "this is the one to follow".
