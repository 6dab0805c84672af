# The virtual eNB and UEs as a process of their own, beside a core on this host:
#
#   mcxemu serve --virtual B,C
#   mcxemu serve --virtual A --config configs/radio-only.yaml
radio: {enb_id: 2} # the core's own virtual eNB is 1
serve:
  core: {mme: "127.0.0.1:36412", transport: tcp, ca: ../mcxemu-state/ca.pem}
  gtpu: {bind: "127.0.0.2:2152"} # both ends of S1-U need port 2152
  console: {listen: "127.0.0.1:8081"}
