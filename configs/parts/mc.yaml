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
