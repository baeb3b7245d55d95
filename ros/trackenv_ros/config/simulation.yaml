# For `trackenv ros simulate`.
/**:
  ros__parameters:
    use_sim_time: true
    map_topic: map
