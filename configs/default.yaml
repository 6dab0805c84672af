# The default configuration of mcxemu. Your own file needs only what differs:
# a mapping changes the keys that it names, and a list replaces the whole list.
format: 1

plmn: 001/01

# Emulated addresses and names. None of them reaches the host.
addresses:
  enb: 192.0.2.10
  mme: 192.0.2.20
  hss: 192.0.2.21
  sgw: 192.0.2.22
  pgw: 192.0.2.23
  pcrf: 192.0.2.24
  dns: 198.51.100.53
  pcscf: 198.51.100.10
  scscf: 198.51.100.11
  mc_server: 198.51.100.20

names:
  ims_domain: ims.mcxemu.test
  pcscf: pcscf.ims.mcxemu.test
  scscf: scscf.ims.mcxemu.test
  mc_domain: mcxemu.test
  mc_server: mcx.mcxemu.test
  idms: idms.mcxemu.test
  kms: kms.mcxemu.test
  cms: cms.mcxemu.test
  gms: gms.mcxemu.test
  public_service:
    mcptt: sip:mcptt-participating@mcx.mcxemu.test
  gms_uri: sip:subscription-proxy@gms.mcxemu.test

# The three PDNs of TS 36.579-1 clause 5.4.1A.
pdns:
  default: internet # for a UE that names no APN
  mcx: {apn: mcx, qci: 69, pool: 10.69.0.0/16}
  ims: {apn: ims, qci: 5, pool: 10.5.0.0/16}
  internet: {apn: internet, qci: 9, pool: 10.9.0.0/16}

# One switch a layer. NAS and AS security follow the algorithm lists under mme and radio.
security:
  ims_aka: true
  ipsec: true # needs ims_aka
  tls: true
  oidc: true # off: the servers take an access token without checking its signature
  mikey: true # the CSK and GMK; the four below need it
  xml_encryption: true
  xml_signature: true
  srtp: true
  srtcp: true

# The procedures test the first user's UE. The others are its peers.
# These keys and passwords are public: use them in a lab only.
# Whatever has only an MCPTT ID, such as sip:mcptt-user-a@…, gets sip:mcvideo-user-a@…
# and sip:mcdata-user-a@… too. A user may also have (see docs/groups.md):
#   services: [mcptt, mcvideo, mcdata]   what the UE logs in to; MCPTT alone by default
#   deny: [private_call, create_group]   what the user profile forbids
users:
  - name: A
    imsi: "001010000000001"
    imeisv: "0010010000010001"
    usim:
      algorithm: milenage # or xor, the test algorithm of TS 34.108
      k: 000102030405060708090a0b0c0d0e01
      opc: 101112131415161718191a1b1c1d1e1f
    private_id: 001010000000001@ims.mcxemu.test
    public_id: sip:ue-a@ims.mcxemu.test
    username: user-a
    password: password-a
    mc_id: user-a@mcxemu.test
    ids: {mcptt: "sip:mcptt-user-a@mcxemu.test"}
    client_id: urn:uuid:6d637865-6d75-4000-8000-00000000000a
    alias: User A
    participant_type: first responder
    pdns: [mcx]
  - name: B
    imsi: "001010000000002"
    imeisv: "0010010000020001"
    usim:
      algorithm: milenage # or xor, the test algorithm of TS 34.108
      k: 000102030405060708090a0b0c0d0e02
      opc: 101112131415161718191a1b1c1d1e1f
    private_id: 001010000000002@ims.mcxemu.test
    public_id: sip:ue-b@ims.mcxemu.test
    username: user-b
    password: password-b
    mc_id: user-b@mcxemu.test
    ids: {mcptt: "sip:mcptt-user-b@mcxemu.test"}
    client_id: urn:uuid:6d637865-6d75-4000-8000-00000000000b
    alias: User B
    participant_type: first responder
    pdns: [mcx]
  - name: C
    imsi: "001010000000003"
    imeisv: "0010010000030001"
    usim:
      algorithm: milenage # or xor, the test algorithm of TS 34.108
      k: 000102030405060708090a0b0c0d0e03
      opc: 101112131415161718191a1b1c1d1e1f
    private_id: 001010000000003@ims.mcxemu.test
    public_id: sip:ue-c@ims.mcxemu.test
    username: user-c
    password: password-c
    mc_id: user-c@mcxemu.test
    ids: {mcptt: "sip:mcptt-user-c@mcxemu.test"}
    client_id: urn:uuid:6d637865-6d75-4000-8000-00000000000c
    alias: User C
    participant_type: first responder
    pdns: [mcx]

# A group may also have chat, disabled, deny, max_talkers, max_sds, max_file and max_auto_receive.
groups:
  - name: A
    ids: {mcptt: "sip:mcptt-group-a@mcxemu.test"}
    display_name: Group A
    owner: Organization A
    members: [A, B, C]

# The virtual eNBs.
radio:
  enb_id: 1
  # A UE camps on the strongest cell of its PLMN; "power" is in dBm at the UE
  # and has to be above -106. A cell may also have "plmn" (the network's own by
  # default), "barred: true", and "off: true" to start switched off.
  # "gbr_capacity" limits the sum of the guaranteed rates in each direction, in
  # kbit/s. "service_area" makes the cell part of an MBMS service area. "enb"
  # puts it on a further eNB with that id; those take the addresses after addresses.enb.
  cells:
    - {id: 1, tac: 1, pci: 1, band: 14, earfcn: 5330, power: -85, service_area: 1}
  # A connected UE is handed over to a cell that is stronger by more than this, in dB.
  handover_margin: 3
  # AS security: the first algorithm that the UE supports is used.
  # 0 is none, 1 SNOW 3G, 2 AES and 3 ZUC.
  ciphering: [2, 1, 3, 0]
  integrity: [2, 1, 3]
  # The RRC connection is released this long after a UE's last IP packet.
  # 0s never releases it.
  inactivity: 2s
  # The same, while the UE has a GBR or a media bearer.
  inactivity_in_call: 60s
  # Bearers with these QCIs are media bearers and use RLC unacknowledged mode.
  media_qcis: [1, 2, 3, 65, 66, 67, 70]
  # In frames of 10 ms: 32, 64, 128 or 256. A page waits up to one cycle.
  paging_cycle: 32
  # Further RRC connection requests are rejected.
  max_connections: 20000

# A user's "modem" mapping sets how that UE's USIM and NAS behave:
#   esm_information: true    hold the APN back until NAS is ciphered
#   omit_default_apn: true   name no APN for the default PDN
#   card_sqn: 4096           start the USIM ahead of the HSS, to force a resynchronisation
mme:
  name: mcxemu
  group: 32769
  code: 1
  # PLMNs that are served besides "plmn". A UE is told of those that an eNB broadcasts.
  equivalent_plmns: [001/02]
  tacs: [] # the tracking area codes that are served; none means all
  # For eNBs that lack the mission critical QCIs. UEs still see the real ones.
  #   [{from: 65, to: 1}, {from: 67, to: 2}, {from: 69, to: 5}, {from: 70, to: 6}]
  qci_map: []
  # NAS algorithms, the preferred first: 0 none, 1 SNOW 3G, 2 AES, 3 ZUC. A UE
  # with none of them is refused. Phones accept integrity 0 only in an emergency.
  ciphering: [2, 1, 3]
  integrity: [2, 1, 3]
  ims_voice: true # tell UEs that IMS voice is supported
  # Grant a combined EPS/IMSI attach although there is no MSC. Told "EPS only",
  # a voice-centric phone leaves the network.
  combined_attach: true
  replace_unknown_apn: false # attach a UE that names an unknown APN to the default one
  paging_attempts: 3
  enb_timeout: 10s # for an eNB to answer an S1AP request
  # The timers of TS 24.301 clause 10. A request is sent five times in all; an
  # ESM INFORMATION REQUEST three times.
  t3412: 54m # periodic tracking area update; 0s for none
  t3413: 3s # paging
  t3422: 6s # detach
  t3450: 6s # attach accept
  t3460: 6s # authentication, security mode
  t3470: 6s # identity
  t3485: 8s # bearer activation
  t3486: 8s # bearer modification
  t3489: 4s # ESM information
  t3495: 8s # bearer deactivation

# The HSS, SGW, PGW and PCRF. Rates are in kbit/s; they are signalled, not enforced.
epc:
  realm: epc.mcxemu.test # of Diameter
  ue_ambr: {uplink: 50000, downlink: 100000}
  apn_ambr: {uplink: 50000, downlink: 100000}
  default_arp: 10 # priority level of default bearers; 1 is the highest
  link_mtu: 1400 # told to a UE that asks; leaves room for GTP-U in an Ethernet frame
  gtp: {t3: 3s, n3: 4} # a GTP-C request is sent again after t3, n3 times at most
  idle_buffer: {packets: 256, time: 30s} # what the SGW keeps for a UE while it is paged

  # All media of an MC call share one bearer (TS 36.579-1 clause 5.4.1A). Any
  # other IMS call gets a bearer for its voice and one for its video. A call with
  # Resource-Priority value N is raised by N - 1 levels. From N = 7, an emergency, it cannot be pre-empted.
  call_bearers:
    mcptt: {qci: 65, arp: 9}
    mcvideo: {qci: 67, arp: 9}
    mcdata: {qci: 70, arp: 9}
    voice: {qci: 1, arp: 10}
    video: {qci: 2, arp: 10}
  media_rate: 32 # for an m-line without b=AS, such as floor control
  release_delay: 2s # how long a bearer outlives its call (clauses 5.3.10 and 5.3.12)

# IPv6 for the UEs. A PDN with a pool here and under pdns is IPv4v6; set either
# to "" to leave one version. Each connection gets a /64. The MCX PDN is IPv4.
ipv6:
  dns: 2001:db8::53
  pcscf: 2001:db8::10
  ims_pool: 2001:db8:5::/48
  internet_pool: 2001:db8:9::/48

# The way out of the internet PDN, for "mcxemu serve" on Linux with CAP_NET_ADMIN.
internet:
  tun: "" # the name of a TUN device to create, such as mcxemu0; empty for no way out
  dns: [] # name servers for that PDN, in place of the emulator's own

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

# Login and key management. Each user may also have:
#   login:
#     auth_by_post: true      # send the authentication request by POST, not GET
#     sign_kms_requests: true # needs kms.protect
#     trk: {id: ..., key: ...} # keys of the user's own, in place of those below
#     ink: {id: ..., key: ...}
mc_security:
  idms:
    auth_path: /idms/auth
    login_path: /idms/userauth # the action of the login form
    token_path: /idms/token
    client_id: mcxemu-client # the OAuth client; any other is refused
    redirect_uri: https://client.mcxemu.test/callback # compared, never fetched
    token_lifetime: 7199s
    refresh_lifetime: 720h
  kms:
    cert_uri: cert1.kms.mcxemu.test
    key_period: 720h # the first one starts when the KMS does
    protect: true # sign responses with the InK, and wrap their keys with the TrK
    trk:
      id: "7000a001"
      key: 202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f
    ink:
      id: "8000a001"
      key: 404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f

# The MC server. A user's mc_client section picks among the branches of clause 5.3.2:
#   preconfigured: true   does not download the initial configuration
#   authorisation:        register (default) or publish: which request carries the token
#   group_keys:           together (default) with the group documents, in a subscription
#                         of their own made before or after that one, or never
#   unprotected: true     neither encrypts nor signs XML, like some clients in the field
#   answer_mode:          automatic (default) or manual, as the client publishes it
mc:
  https_port: 443 # of the IdMS, KMS, CMS and GMS
  http_port: 80 # in its place while security.tls is off
  initial_config_path: /ue-initial-configuration.xml
  cms_root_path: /xcap/cms
  gms_root_path: /xcap/gms
  # Authorise a client that sends no CSK or no XML signature. One that has signed
  # its authorisation must go on signing, and a wrong signature is always refused.
  accept_unprotected: true
  implicit_affiliation: true # to all of a user's groups, at service authorisation
  location_config_delay: 200ms # after a client's first PUBLISH of its settings
  group_key_wait: 1s # keys follow the client's GET of the group document, or this wait
  # Values for the documents of clauses 5.5.7 and 5.5.8.
  profile_index: 49
  group_creation_xui: sip:group-creation@mcxemu.test
  functional_alias: sip:functional-alias-a@mcxemu.test # which the first user may take
  prose_group_id: 00000a # layer-2 ID of the first group; the others count up from it
  client_floor_timers: {t100: 2s, t101: 2s, t103: 5s, t104: 2s, t132: 3s}
  # The largest MCData sizes in octets. A group has limits of its own besides.
  data_limits: {max_sds: 10000000, max_signalling_sds: 1000, max_file: 100000000, max_auto_receive: 10000000}
  # When clients report their location unasked: 0 is never, and distance is in metres.
  location_triggers: {period: 0s, distance: 0, cell_change: false, tracking_area_change: false, plmn_change: false}

# Calls and floor control. A user's own choices go under "call_client" in "users":
#
#   floor: implicit             # a caller asks for the floor in its INVITE; "explicit": only when
#                               # PTT is pressed; "none": the call has no floor control
#   trying: false               # send 100 (Trying) before answering an INVITE
#   progress: unreliable        # 180 and 183 while a call rings; "reliable": with PRACK, both ways;
#                               # "none": no 183 for a group call
#   ack_release: false          # Floor Release asks for a Floor Ack
#   no_queueing: false          # be denied the floor rather than wait for it
#   floor_priority: 0           # asked for in Floor Request, capped by the group's user priority
#   confirm_queued_grant: false # press PTT again to take a floor granted from the queue
#   octet_aligned: false        # offer AMR-WB octet-aligned, not bandwidth-efficient
calls:
  session_expires: 1h             # the session timer of a client that calls
  invitation_session_expires: 30m # and of one that the server invites
  no_answer: 30s                  # an invitation is cancelled after this
  late_entry: 2s                  # how often a group call looks for newly affiliated members
  max_participants: 500
  max_private_duration: 30s       # of an MCPTT private call with floor control; Table 5.5.8.4-1
  media_ports: {first: 20000, last: 59999} # the server takes four for each participant
  speech_delay: 300ms             # from getting the floor until a virtual user speaks
  floor:
    # How the floor is given to a caller that asks in its INVITE: "granted_in_answer" (mc_granted
    # in the SDP), "granted_by_message" (Floor Granted after the ACK) or "ignored".
    implicit_request: granted_by_message
    acknowledge:                  # the messages that ask for a Floor Ack
      granted: true
      implicit_granted: false
      taken: false
      idle: false
      deny: false
      queue_position: false
    queue_size: 5                 # 0 denies every request while someone talks
    preempt_priority: 3           # from this priority up, a request cuts off a lower talker; 0: never
    release_when_quiet: true      # release a call in which nobody has had the floor for t4
    t1: 4s                        # a talker that sends nothing for this long loses the floor
    t2: 128s                      # longest talk burst; the Duration of Floor Granted
    t3: 3s                        # grace after Floor Revoke
    t4: 30s                       # inactivity
    t7: 2s                        # Floor Idle is sent c7 times, this far apart
    c7: 10
    t8: 1s                        # between Floor Revoke messages
    t20: 1s                       # Floor Granted to a queued user is sent up to c20 times
    c20: 3

# MCVideo transmission and reception control. From "calls.floor" it also takes implicit_request,
# queue_size, preempt_priority and release_when_quiet, and from a user's "call_client" floor,
# no_queueing and floor_priority. A group's max_talkers is how many may transmit at once.
mcvideo:
  reception: manual         # a member asks for each stream; "automatic": gets it unasked, as
                            # in every emergency, imminent peril and broadcast call
  max_streams: 4            # that one member receives at once
  remote_priority: 3        # from this user priority up, a member may have another transmit; 0: never
  acknowledge:              # the messages that ask for a Transmission Control Ack
    granted: true
    end_response: true
    queue_position: false
    notification: false
    receive_response: false
  result_octet: 1           # "granted" in Receive Media Response: 1 sends 01 00, 2 sends 00 01
  duration: 128s            # longest transmission; the Duration of Transmission Granted
  t1: 30s                   # inactivity: nobody transmits
  t2: 2s                    # Transmission Idle is sent c2 times, this far apart
  c2: 10
  t3: 1s                    # between the repetitions of a revocation or an end request
  t4: 1s                    # Transmission Granted is sent up to c4 times, until media or an Ack come
  c4: 3
  t5: 30s                   # reception inactivity: there are transmissions, but nobody receives any
  t6: 1s                    # a Receive Media Response that asks for an Ack is sent up to c6 times
  c6: 3
  t11: 10s                  # a transmission that nobody receives for this long is ended
  client:
    packetization_mode: 1   # offered for group calls; 0 has no fragments
    retry: 1s               # T100 to T104: between the repetitions of a request
    attempts: 3             # C100 to C104

# MCData. The largest messages and files are mc.data_limits, and each group's own. A user's choices
# go under "data_client" in "users":
#
#   passive: false          # when invited, wait for the server to make the MSRP connection
#   chunk_size: 16384       # octets in one MSRP SEND
#   discover_storage: false # ask the server where to upload, and do not read that from the profile
#   ask_first: false        # download no file, however small, until the user accepts it
mcdata:
  file_availability: 24h    # an uploaded file is deleted after this
  store_size: 2000000000    # octets that the media storage function holds in all
  store_files: 500

# Broadcast. The MC server gets a bearer for each service, in the cells that
# have a "service_area", and sends group traffic on it once for all listeners.
mbms:
  enabled: false
  # Emulated addresses: the BM-SC on MB2-U, the gateway on Sm and M1, the MME on Sm.
  bmsc: 198.51.100.30
  gateway: 192.0.2.30
  mme: 192.0.2.31
  # A TMGI that the server does not refresh is withdrawn after this time.
  tmgi_lifetime: 1h
  # The guaranteed rate of each bearer, in kbit/s.
  rate: 1000
  # A client is told of the bearer this long after its registration.
  announce_delay: 5s
  # A call goes on the bearer once this many affiliated clients report that they hear it.
  min_listeners: 1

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
