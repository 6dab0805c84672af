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
