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
