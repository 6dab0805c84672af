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
