# The live network, "mcxemu serve". These addresses are the host's; "" turns a
# listener off. Paths are relative to this file. A user's "access" is virtual (the
# default: serve runs the UE), sim (a phone, or a UE of another process) or ip.
serve:
  s1: 127.0.0.1:36412 # SCTP, and TCP with a 4-octet length before each PDU
  # Peers send to port 2152 of "advertise", which is the bound address unless given.
  gtpu: {bind: "127.0.0.1:2152", advertise: ""}
  virtual_enb: true # the built-in eNB, which virtual users need
  plain_ip: # for MC clients without LTE
    sip: 127.0.0.1:5060 # UDP and TCP
    https: 127.0.0.1:8443
    advertise: "" # in SIP, SDP and the certificate; the address of "sip" unless given
    media_ports: {first: 30000, last: 30999}
    pool: 10.200.0.0/20 # emulated addresses that stand for the clients
  # With "mme" set, only the virtual eNB and UEs run, on that core. "ca" is the
  # PEM file that they trust for HTTPS: ca.pem in another mcxemu's state folder.
  core: {mme: "", transport: sctp, ca: ""}
  console: {listen: "127.0.0.1:8080", token: ""} # the token is needed beyond loopback
  capture: {path: "", max_mb: 100} # a file or a named pipe
  # SIMs without an MC user: {imsi: "...", usim: {algorithm: milenage, k: ..., opc: ...}}
  subscribers: []
  subscriber_files: [] # CSV, with a header or in the form of srsEPC's user_db.csv
