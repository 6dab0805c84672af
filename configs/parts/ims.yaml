# The P-CSCF and S-CSCF. A user's ims_client can set transport (tcp or udp),
# reg_event (true to subscribe to the registration state), and the integrity
# and encryption algorithms that the UE offers (all, unless listed).
ims:
  # ESP algorithms on Gm, best first. The first of each list that the UE also
  # offers is used. "null" needs its quotes.
  integrity: [hmac-sha-1-96, hmac-md5-96]
  encryption: [aes-cbc, des-ede3-cbc, "null"]
  # The P-CSCF's ports inside ESP. Unprotected SIP uses 5060.
  protected_client_port: 5100 # and the next, in turn
  protected_server_port: 6100
  # Refuse a UE that does not offer sec-agree. Clients on plain IP are exempt.
  require_ipsec: false
  # What carries requests to a UE on the MCX PDN: tcp, as TS 36.579-1 clause 5.5.2
  # has it, or udp. Any other UE gets them on the transport of its REGISTER.
  transport_to_ue: tcp
  # A shorter registration gets 423; a longer one is cut to max_expires.
  min_expires: 60s
  max_expires: 600000s
  # Challenge every re-registration, which also renews the ESP keys.
  reauthenticate: false
