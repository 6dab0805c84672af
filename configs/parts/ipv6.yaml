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
