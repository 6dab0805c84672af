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
