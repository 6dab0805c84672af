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
