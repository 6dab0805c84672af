# The sidelink, and what UEs use without a network. Each user may also have:
#   off_network:
#     disabled: true      # the USIM lacks ProSe
#     position: {latitude: ..., longitude: ...}
#     no_model_a: true    # neither announces nor monitors
#     no_model_b: true    # neither solicits nor responds
#     no_keepalive: true
#     send_kd_id: true    # completes the KD ID in DIRECT_SECURITY_MODE_COMPLETE
#     manual_answer: true
#     priority: 5         # a higher one takes the floor from a lower
prose:
  # Positions are in millionths of a degree. ProSe is allowed inside the area.
  area:
    - {latitude: 35700000, longitude: 139600000}
    - {latitude: 35800000, longitude: 139600000}
    - {latitude: 35800000, longitude: 139800000}
    - {latitude: 35700000, longitude: 139800000}
  position: {latitude: 35750000, longitude: 139700000}
  range: 1000 # metres
  loss: 0 # per cent, drawn for each receiver
  # The root of each group's PGK, PSDK and off-network GMK. It is public: use it in a lab only.
  key: 606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f
  # 1 is SNOW 3G, 2 AES and 3 ZUC.
  ciphering: 2
  integrity: 2
  capabilities: "7f7f" # offered for a link: all algorithms but the null ones
  keepalive: 10s
  max_inactivity: 512s
  # Floor control. A request that is sent three times, t201 apart, without an answer takes the floor.
  queueing: false
  t201: 1s
  t203: 5s # a talker who is silent this long has lost the floor
  max_burst: 30s
