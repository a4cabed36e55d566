"""Running a simulation: in accelerated time, or as a server in real time."""
